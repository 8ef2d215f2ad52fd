#include "dsft/lines/find.hpp"

#include "dsft/core/errors.hpp"
#include "dsft/core/scaling.hpp"
#include "dsft/dense/dense.hpp"
#include "dsft/lines/families.hpp"
#include "dsft/lines/resolve.hpp"
#include "dsft/lines/sampled.hpp"
#include "dsft/lines/verified.hpp"
#include "dsft/modes/patch.hpp"

namespace dsft {
namespace {

// Standard errors that bound a line that is set aside, and that an offset must exceed.
constexpr double kBound = 3;

Picture picture_of_bins(const Bins& bins, Span span) {
  constexpr Index kRun = 4096;
  const Residual untouched(bins);
  span = untouched.usable(span);
  std::vector<float> power(span.size());
  for (Index first = span.first; first <= span.last; first += kRun) {
    const std::vector<Complex> values =
        Patch(untouched, span.within({first, first + kRun - 1}), View::kTapered).read();
    std::transform(values.begin(), values.end(), &power[first - span.first],
                   [](Complex z) { return static_cast<float>(power_of(z)); });
  }
  return picture_of(power, span.first, 1, 1);
}

/// Keeps the strongest, and undoes the scale.
Lines finish(Lines found, const Source& source, const Search& search, double scale) {
  std::vector<Line>& lines = found.lines;
  const Frequency nyquist = Frequency::nyquist(source.length());
  sort_by_amplitude(lines);
  find_families(lines, source.length(), source.is_real());
  for (; static_cast<Index>(lines.size()) > search.count; lines.pop_back())
    found.clear_limit = std::max(found.clear_limit,
                                 lines.back().amplitude + kBound * lines.back().errors.amplitude);
  found.clear_limit = std::max(found.clear_limit, search.least_amplitude);
  found.limit = std::max(found.limit, found.clear_limit);

  const double unit = scale > 0 ? (source.is_real() ? 2 : 1) / scale : 0;
  for (Line& line : lines) {
    // The mean over samples, and not over time, weights the first a little more.
    if (line.errors.phase < kPi)
      line.amplitude /=
          std::sqrt(mean_power_of_decay(line.decay / static_cast<double>(source.length())));
    for (double* size : {&line.amplitude, &line.peak_amplitude, &line.errors.amplitude})
      *size *= unit;
    line.errors.phase = std::min(line.errors.phase, kPi);
    line.phase = std::remainder(line.phase, 2 * kPi);
    if (!source.is_real() && !(line.frequency < nyquist)) line.frequency.bin -= source.length();
    if (!std::isfinite(line.peak_amplitude)) throw SignalOverflow();
  }
  for (double* limit : {&found.limit, &found.clear_limit})
    *limit = std::isinf(*limit) ? *limit : *limit * unit;
  for (std::vector<double>* sizes : {&found.picture.tallest, &found.picture.floor}) {
    for (double& size : *sizes) size *= unit;
  }
  const bool has_offset =
      scale > 0 &&
      std::abs(found.offset) > std::max(kBound * found.offset_error, search.least_amplitude);
  found.offset = has_offset ? found.offset / scale : 0;
  return found;
}

}  // namespace

Lines lines_from_whole(Context& context, Source& source, const LineRequest& request) {
  const Index length = source.length();
  const Complex* values = whole_spectrum(context, source);
  const Span stored{0, source.is_real() ? length / 2 : length - 1};
  const double unit = unit_scale(values, stored.size());
  double largest = 0;
  for (Index k = 1; k <= stored.last; ++k) largest = std::max(largest, power_of(values[k] * unit));
  if (!std::isfinite(largest)) throw SignalOverflow();
  const Search search = search_for(request, source, std::sqrt(largest), std::abs(values[0] * unit));
  if (search.least_amplitude == 0) return finish({}, source, search, 0);

  const Bins bins{values, stored, length, source.is_real(), unit};
  Residual residual(bins);
  Lines lines{resolve(context, residual, search), {}};
  lines.picture = picture_of_bins(bins, part_to_show(lines.lines, search));
  return finish(std::move(lines), source, search, unit * static_cast<double>(length));
}

Lines lines_from_survey(Context& context, Source& source, const LineRequest& request,
                        std::uint64_t seed) {
  Sampled sampled = sample_lines(context, source, request, seed);
  Lines& lines = sampled.lines;
  if (lines.stop == Stop::kRivalIsCheaper) return lines;
  const bool in_doubt = lines.stop == Stop::kOnlyZeros || lines.stop == Stop::kUneven;
  const Index affordable =
      std::min(request.max_unasked_pass, request.max_samples - context.samples_read);
  if (request.verify || (in_doubt && source.length() <= affordable)) {
    verify_lines(context, source, request, sampled);
    lines.blind_spot = 0;
    if (in_doubt) lines.stop = Stop::kConverged;
  }
  return finish(std::move(lines), source, sampled.search, sampled.scale);
}

}  // namespace dsft
