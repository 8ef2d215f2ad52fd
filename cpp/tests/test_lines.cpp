// Lines by each of the three ways, and the pass, against the closed forms that they were made from.
#include "check.hpp"
#include "dsft/lines/find.hpp"
#include "dsft/pass/bin_sums.hpp"
#include "dsft/source/array_source.hpp"

namespace dsft::test {
namespace {

using namespace dsft::lines;

constexpr Index kLength = 200'003;

void check_bin_sums(Context& context, Source& source, const std::vector<double>& samples) {
  const std::vector<Index> bins = {0, 1, 777, kLength / 2, kLength - 5};
  BinSums sums(context, kLength, true, bins);
  stream(context, source, true, {&sums});
  for (std::size_t i = 0; i < bins.size(); ++i) {
    Complex sum;
    for (Index j = 0; j < kLength; ++j) sum += samples[j] * root(-bins[i], j, kLength);
    CHECK(std::abs(sums.sums()[i] - sum) < 1e-12 * kLength);
  }
}

}  // namespace

void all_lines(Context& context) {
  Random random(7);
  std::vector<double> samples(kLength);
  for (Index j = 0; j < kLength; ++j) {
    const double t = static_cast<double>(j) / kLength;
    samples[j] = std::cos(2 * kPi * 9000.3 * t) + std::exp(-5 * t) * std::cos(2 * kPi * 777 * t) +
                 1e-3 * (random.uniform() - 0.5);
  }
  ArraySource source(context.kernels, samples.data(), kLength, true);
  check_bin_sums(context, source, samples);

  LineRequest request;
  request.count = 5;
  request.high = kLength / 2.0;
  LineRequest verified = request;
  verified.verify = true;
  for (const LineList& found :
       {lines_from_whole(context, source, request), lines_from_survey(context, source, request, 1),
        lines_from_survey(context, source, verified, 2)}) {
    CHECK(found.lines.size() == 2);
    CHECK(std::abs(found.lines[0].frequency.value() - 9000.3) < 1e-3);
    CHECK(std::abs(found.lines[0].amplitude - 1) < 1e-3);
    CHECK(std::abs(found.lines[1].decay - 5) < 1e-2);
  }
}

}  // namespace dsft::test
