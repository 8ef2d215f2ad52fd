#include "dsft/lines/scan.hpp"

#include "dsft/lines/statistics.hpp"
#include "dsft/modes/patch.hpp"

namespace dsft {
namespace {

constexpr Index kStretch = 48;
constexpr Index kRun = 1022;
constexpr Index kLeastMargin = 128;

// A steady tone puts at least this share of its power into two tapered bins side by side. Noise
// may have worked against it by this many times its own size.
constexpr double kShareInTwoBins = 0.8;
constexpr double kNoiseAllowance = 2.5;

struct Powers final : Workspace::Part {
  Buffer<float> values;
  [[nodiscard]] Index bytes() const override { return values.bytes(); }
};

// Over the median. Noise seldom reaches it.
constexpr double kLoudestNoise = 6;

std::vector<float> some_of(const float* power, Span span) {
  constexpr Index kMostValues = 128;
  std::vector<float> powers;
  for (Index k = span.first; k <= span.last; k += span.size() / kMostValues | 1)
    powers.push_back(power[k]);
  return powers;
}

Span span_for(const Residual& residual, const Search& search) {
  const Span sought = search.span();
  if (!residual.is_real() && sought.size() > residual.length() / 2) {
    return sought.widened(std::min(kLeastMargin, residual.length() / 2));  // around the ring
  }
  const Span span = residual.usable(sought.widened(kLeastMargin + sought.size() / 4));
  // Beyond Nyquist a real spectrum is mirrored, which gives a line there its other flank.
  return {span.first, span.last + (residual.is_real() && span.last == residual.length() / 2
                                       ? residual.spare_above(kLeastMargin)
                                       : 0)};
}

}  // namespace

Scan::Scan(Context& context, const Residual& residual, const Search& search)
    : context_(context),
      residual_(residual),
      search_(search),
      span_(span_for(residual, search)),
      plain_(context.workspace.part<Powers>().values.reserve(2 * span_.size())),
      tapered_(plain_ + span_.size()) {
  update();
}

void Scan::update() {
  constexpr Index kTaskBins = 16 * kRun;
  const double least = search_.least_noise();
  context_.team.run(
      ceil_div(span_.size(), kTaskBins), span_.size() > 4 * kTaskBins, [&](Index task, int) {
        std::vector<Complex> values(kRun + 2);
        const Index end = std::min(span_.size(), (task + 1) * kTaskBins);
        for (Index first = task * kTaskBins; first < end; first += kRun) {
          const Index count = std::min(kRun, end - first);
          residual_.read({span_.first + first - 1, span_.first + first + count}, values.data());
          for (Index i = 0; i < count; ++i) {
            plain_[first + i] = static_cast<float>(power_of(values[i + 1]) + least);
            tapered_[first + i] = static_cast<float>(
                power_of(tapered_at(&values[i + 1])) * (1 / kTaperedNoise) + least);
          }
        }
      });
}

std::vector<Summit> Scan::summits(double least_prominence) const {
  std::vector<Summit> summits;
  const Span sought = search_.span().widened(2).within(span_.widened(-1));
  for (Index first = sought.first; first <= sought.last; first += kStretch) {
    const Span stretch = sought.within({first, first + kStretch - 1});
    const Span around = Span{stretch.last - kStretch + 1, stretch.last}.within(span_);
    const float typical = typical_power(tapered_ + (around.first - span_.first), around.size());
    const float* power = tapered_ + (first - span_.first);
    const float* tallest = std::max_element(power, power + stretch.size());
    const float bar = std::min(*tallest, static_cast<float>(least_prominence) * typical);
    if (bar == *tallest) {
      summits.push_back({first + (tallest - power), *tallest, *tallest / typical});
      continue;
    }
    for (Index i = 0; i < stretch.size(); ++i) {
      if (power[i] >= bar && power[i] >= power[i - 1] && power[i] >= power[i + 1])
        summits.push_back({first + i, power[i], power[i] / typical});
    }
  }
  return summits;
}

double Scan::limit(const std::vector<Span>& excepted) const {
  double limit = 0;
  const auto cover = [&](Span span) {
    span = span.within(search_.span()).within({span_.first, span_.last - 1});
    for (Index first = span.first; first <= span.last; first += kStretch) {
      const float* power = tapered_ + (first - span_.first);
      const Index count = std::min(kStretch, span.last - first + 1);
      float most = 0;
      for (Index i = 0; i < count; ++i) most = std::max(most, power[i] + power[i + 1]);
      const double noise = typical_power(power, count + 1) / kTypicalShare;
      limit =
          std::max(limit, std::sqrt(most / kShareInTwoBins) + kNoiseAllowance * std::sqrt(noise));
    }
  };
  Index first = span_.first;
  for (const Span& span : excepted) {
    cover({first, span.first - 2});
    first = std::max(first, span.last + 1);
  }
  cover({first, span_.last});
  return limit;
}

double Scan::noise_in(Span span) const {
  std::vector<float> powers = some_of(tapered_ - span_.first, span.within(span_));
  return noise_of(powers);
}

double Scan::plain_level(Span span) const {
  std::vector<float> powers = some_of(plain_ - span_.first, span.within(span_));
  const double most = kLoudestNoise * median_of(powers);
  double sum = 0;
  for (const float power : powers) sum += std::min<double>(power, most);
  return sum / static_cast<double>(powers.size());
}

}  // namespace dsft
