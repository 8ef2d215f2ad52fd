#include "dsft/lines/sharp.hpp"

#include "dsft/lines/clusters.hpp"
#include "dsft/lines/statistics.hpp"
#include "dsft/modes/patch.hpp"

namespace dsft {
namespace {

constexpr Index kReach = 30;
constexpr Index kLobe = 4;  // a tapered tone holds all but 1e-5 of its power this near
constexpr Index kNearNoise = 10;
constexpr std::size_t kLargestGroup = 6;
constexpr double kWidestMode = 2;  // in half width; the taper leaves too little of a wider one
constexpr int kMostRounds = 7;
constexpr std::size_t kMostBars = 2;
constexpr int kMostSweeps = 3;
constexpr int kMostSteps = 8;

// A peak is tried if it stands this far above the median, and is not so far below the tallest that
// it may be that one's leakage.
constexpr double kTriedProminence = 20;
constexpr double kTriedShare = 1e-4;

constexpr Index kValleyReach = 8;
constexpr double kValleyDepth = 6;

// A comb must leave no more than this share of its power, which fitted noise never does.
constexpr double kCombMisfit = 0.01;

constexpr double kRoughCombMisfit = 0.15;  // before it is fitted

// A decay must remove this share of the misfit around its mode.
constexpr double kExplainedByDecay = 0.9;

// Noise next to a mode that is this much above the rest is coloured, and is then the judge.
constexpr double kColoured = 2.5;
constexpr double kOverColouredNoise = 60;

constexpr double kWideFreedom = 32;

// So few cycles are also what a drift looks like.
constexpr double kFewCycles = 1.4;
constexpr double kContrastAtFewCycles = 3000;

// The taper correlates the bins, so a fit is this much less certain than it seems.
constexpr double kTaperedErrors = 1.4;

class Bench {
 public:
  Bench(Residual& residual, const Search& search, const Site& site)
      : residual_(residual),
        search_(search),
        bin_(site.bin),
        least_power_(site.least_power),
        wide_noise_(kTaperedNoise * site.wide_noise),
        patch_(residual, Span::around(site.bin, kReach), View::kTapered),
        left_(patch_.read()) {}

  [[nodiscard]] Index fits() const { return fits_; }

  /// Returns the new modes' count.
  Index run(bool as_comb) {
    if (!as_comb && peaks(kTriedProminence * noise()).empty()) return 0;
    const std::vector<Mode> known = modes_ =
        residual_.take(Span::around(bin_, kReach - kLobe), kWidestMode);
    if (as_comb) try_comb();
    for (int round = 0; round < kMostRounds && barred_.size() < kMostBars &&
                        add_peaks(kTriedProminence * noise(), true);
         ++round)
      sweep();
    while (drop_doubtful()) {
    }
    const auto is_gain = [&](const Mode& mode) {
      return mode.is_new && std::abs(mode.frequency.bin - bin_) <= kJudgedReach + kLobe;
    };
    const Index gained = std::count_if(modes_.begin(), modes_.end(), is_gain);
    if (gained == 0) {
      for (const Mode& mode : known) residual_.add(mode);
      return 0;
    }
    pass_over(true);
    for (Mode mode : modes_) {
      const double beside = noise_beside(mode);
      mode.errors = mode.errors *
                    (kTaperedErrors * std::sqrt(beside > kColoured * noise() ? beside : noise()));
      if (!mode.is_new || is_gain(mode)) residual_.add(mode);
    }
    return gained;
  }

 private:
  [[nodiscard]] double power_at(Index bin) const {
    return patch_.span().holds(bin) ? power_of(left_[bin - patch_.span().first]) : 0;
  }

  [[nodiscard]] double energy_in(Span span) const {
    span = span.within(patch_.span());
    return span.size() > 0 ? energy_of(&left_[span.first - patch_.span().first], span.size()) : 0;
  }

  /// Each mode takes some of the noise out with it.
  [[nodiscard]] double unfitted_share() const {
    return std::max(
        0.15, 1 - 2.5 * static_cast<double>(modes_.size()) / static_cast<double>(patch_.size()));
  }

  double noise() {
    if (noise_ > 0) return noise_;
    std::vector<float> powers(left_.size());
    std::transform(left_.begin(), left_.end(), powers.begin(), power_of);
    return noise_ = std::max(noise_of(powers) / unfitted_share(), search_.least_noise());
  }

  /// The mean power on the louder side of a mode.
  [[nodiscard]] double noise_beside(const Mode& mode) const {
    const Index bin = mode.frequency.bin;
    double loudest = 0;
    for (const Span side : {Span{bin - kNearNoise, bin}, Span{bin, bin + kNearNoise}}) {
      const Index bins = side.within(patch_.span()).size();
      if (bins > kLobe)
        loudest = std::max(loudest, energy_in(side) / static_cast<double>(bins - 2));
    }
    return loudest / unfitted_share();
  }

  /// Red noise rises towards bin 0, where modes hide it. This is its level, as the octaves above
  /// predict it.
  [[nodiscard]] double red_noise_at(const Mode& mode) const {
    const double cycles = std::abs(mode.frequency.value());
    if (!search_.has_offset || cycles > kNearNoise) return 0;
    const Index sense = mode.frequency.value() < 0 ? -1 : 1;
    const auto level = [&](Index first, Index last) {
      std::vector<float> powers;
      for (Index k = first; k <= last; ++k) {
        if (patch_.span().holds(sense * k))
          powers.push_back(static_cast<float>(power_at(sense * k)));
      }
      return noise_of(powers) / unfitted_share();
    };
    const auto first = static_cast<Index>(cycles) + 3;
    const double lower = level(first, first + 6);
    const double upper = level(first + 7, first + 21);
    const auto middle = static_cast<double>(first + 3);
    const double exponent =
        upper > 0 ? std::log(lower / upper) / std::log((middle + 11) / middle) : 0;
    const double steepness = std::clamp(exponent + 0.5, 1.0, 4.0);
    return std::max(lower, upper * std::pow((middle + 11) / middle, steepness)) *
           std::pow(middle / cycles, steepness);
  }

  /// A ripple on a skirt or in a hump has no deep valley on both sides.
  [[nodiscard]] bool has_valleys(Index bin) const {
    for (const Index sense : {-1, 1}) {
      double lowest = HUGE_VAL;
      for (Index distance = 2; distance <= kValleyReach; ++distance)
        lowest = std::min(lowest, power_at(bin + sense * distance));
      if (lowest * kValleyDepth > power_at(bin)) return false;
    }
    return true;
  }

  [[nodiscard]] bool is_beside_mode(Index bin) const {
    return std::any_of(modes_.begin(), modes_.end(), [=](const Mode& mode) {
      return std::abs(mode.frequency.bin - bin) < kLobe;
    });
  }

  /// Tallest first.
  [[nodiscard]] std::vector<Index> peaks(double least_power) const {
    const Span span = patch_.span();
    const Span inner = Span::around(bin_, kReach - 3).within(span);
    std::vector<Index> found;
    for (Index k = inner.first; k <= inner.last; ++k) {
      const double power = power_at(k);
      if (power > std::max(least_power, least_power_) && power >= power_at(k - 1) &&
          power > power_at(k + 1) && !is_barred(k) && (has_valleys(k) || is_beside_mode(k)))
        found.push_back(k);
    }
    std::sort(found.begin(), found.end(),
              [&](Index a, Index b) { return power_at(a) > power_at(b); });
    while (!found.empty() && power_at(found.back()) < kTriedShare * power_at(found.front()))
      found.pop_back();
    return found;
  }

  /// The tone that has the three bins around a peak.
  [[nodiscard]] Mode tone_at(Index bin) const {
    const double below = std::sqrt(power_at(bin - 1));
    const double above = std::sqrt(power_at(bin + 1));
    const double offset =
        std::clamp(2 * (above - below) / (below + 2 * std::sqrt(power_at(bin)) + above), -0.5, 0.5);
    Mode mode;
    mode.frequency = {bin, offset};
    mode.amplitude = left_[bin - patch_.span().first] * std::polar(1.0, -kPi * offset);
    if (residual_.is_real()) {  // off the ends, where a mode and its mirror image would be one
      const double room = Frequency::nyquist(residual_.length()) - mode.frequency;
      mode.frequency = mode.frequency + std::clamp(0.0, 0.6 - mode.frequency.value(), room - 0.4);
    }
    return mode;
  }

  void put(const Mode& mode, double sign) {
    patch_.add(mode, -sign, left_.data());
    noise_ = 0;
  }

  /// The modes that must be fitted together with mode i, as a span of `modes_`.
  [[nodiscard]] Span group_of(Index i, double gap) const {
    Span group{i, i};
    const auto links = [&](Index j) {
      return j >= 0 && j + 1 < static_cast<Index>(modes_.size()) &&
             modes_[j + 1].frequency - modes_[j].frequency < gap &&
             group.size() < static_cast<Index>(kLargestGroup);
    };
    for (bool grew = true; grew;) {
      const Index size = group.size();
      group.first -= links(group.first - 1) ? 1 : 0;
      group.last += links(group.last) ? 1 : 0;
      grew = group.size() > size;
    }
    return group;
  }

  [[nodiscard]] Span bins_of(Span group) const {
    return Span{modes_[group.first].frequency.bin, modes_[group.last].frequency.bin}
        .widened(kLobe)
        .within(patch_.span());
  }

  /// Returns the energy that it removed.
  double refit(Span group, bool with_errors = false) {
    const Patch part(residual_, bins_of(group), View::kTapered);
    if (part.size() == 0) return 0;
    fits_ += group.size();
    const auto from = left_.begin() + (part.span().first - patch_.span().first);
    std::vector<Complex> values(from, from + part.size());
    const double before = energy_of(values);
    std::vector<Mode> moved(modes_.begin() + group.first, modes_.begin() + group.last + 1);
    for (const Mode& mode : moved) part.add(mode, 1, values.data());
    const double after = fit_modes(part, moved, values, {0, kMostSteps, with_errors});
    for (Index i = 0; i < group.size(); ++i) {
      Mode& mode = modes_[group.first + i];
      if (moved[i].amplitude != mode.amplitude) {
        put(mode, -1);
        put(moved[i], 1);
      }
      mode = tidied(moved[i]);
    }
    sort_by_frequency(modes_);
    return before - after;
  }

  [[nodiscard]] Mode tidied(Mode mode) const {
    if (residual_.is_real() && mode.frequency.value() < 0) mode = mode.mirrored();
    if (residual_.is_real() && Frequency::nyquist(residual_.length()) < mode.frequency) {
      mode = mode.mirrored();
      mode.frequency.bin += residual_.length();
    }
    mode.is_drift = search_.has_offset && is_slow(mode);
    return mode;
  }

  /// Returns the energy that it removed.
  double pass_over(bool with_errors) {
    double gain = 0;
    for (Index i = 0; i < static_cast<Index>(modes_.size());) {
      const Span group = group_of(i, 3);
      if (with_errors || !is_barred(modes_[i].frequency.bin)) gain += refit(group, with_errors);
      i = group.last + 1;
    }
    return gain;
  }

  /// Goes on while that helps much: what is left may be far above the noise, and stay so.
  void sweep() {
    for (int pass = 0; pass < kMostSweeps && modes_.size() > 1; ++pass) {
      if (pass_over(false) < std::max(3 * noise(), energy_of(left_) / 4)) return;
    }
  }

  [[nodiscard]] bool is_barred(Index bin) const {
    return std::any_of(barred_.begin(), barred_.end(), [=](Span bar) { return bar.holds(bin); });
  }

  Index insert(const Mode& mode) {
    put(mode, 1);
    const auto is_above = [&](const Mode& other) { return mode.frequency < other.frequency; };
    const auto place = modes_.insert(std::find_if(modes_.begin(), modes_.end(), is_above), mode);
    return place - modes_.begin();
  }

  /// Keeps what `change` does only if it returns true.
  template <class Change>
  bool attempt(const Change& change) {
    std::vector<Mode> modes = modes_;
    std::vector<Complex> left = left_;
    if (change()) return true;
    modes_.swap(modes);
    left_.swap(left);
    noise_ = 0;
    return false;
  }

  void try_comb() {
    attempt([&] {
      const Span middle = Span::around(bin_, kJudgedReach);
      const double before = energy_in(middle);
      if (!add_peaks(0, false) || energy_in(middle) > kRoughCombMisfit * before) return false;
      sweep();
      return energy_in(middle) < kCombMisfit * before;
    });
  }

  bool try_decay(Index peak) {
    const auto is_near = [&](const Mode& mode) {
      return !mode.is_pinned && mode.order == 0 && std::abs(mode.frequency.bin - peak) <= 2;
    };
    const Index i = std::find_if(modes_.begin(), modes_.end(), is_near) - modes_.begin();
    if (i == static_cast<Index>(modes_.size()) || modes_[i].may_decay) return false;
    return attempt([&] {
      const Span group = group_of(i, kLobe);
      const Span bins = bins_of(group);
      const double expected = noise() * static_cast<double>(bins.size());
      const double before = energy_in(bins);
      modes_[i].may_decay = true;
      refit(group);
      return energy_in(bins) < std::max((1 - kExplainedByDecay) * before, 1.5 * expected);
    });
  }

  bool add_peaks(double least_power, bool one_by_one) {
    const std::vector<Index> found = peaks(least_power);
    std::vector<double> powers(found.size());
    std::transform(found.begin(), found.end(), powers.begin(),
                   [&](Index k) { return power_at(k); });
    bool added = false;
    for (std::size_t i = 0; i < found.size(); ++i) {
      if (!one_by_one) {
        insert(tone_at(found[i]));
        added = true;
      } else if (power_at(found[i]) > powers[i] / 2 && !is_barred(found[i]) &&
                 barred_.size() < kMostBars) {  // or it was part of an earlier peak
        added = add_peak(found[i]) || added;
      }
    }
    return added;
  }

  bool add_peak(Index bin) {
    if (try_decay(bin)) return true;
    const Index i = insert(tone_at(bin));
    if (group_of(i, kClusterGap).size() <= static_cast<Index>(kLargestCluster))
      refit(group_of(i, kLobe));
    const Span cluster = group_of(i, kClusterGap);
    bool is_hopeless = false;
    for (Index j = cluster.first; j <= cluster.last && cluster.size() > 2; ++j)
      is_hopeless = is_hopeless || std::isinf(needed_contrast(modes_, j));
    if (is_hopeless) give_up(cluster);
    return !is_hopeless;
  }

  /// Modes that spell an envelope make way for one, and no more are tried there.
  void give_up(Span cluster) {
    const Span bins = bins_of(cluster);
    barred_.push_back(bins.widened(kLobe));
    for (Index i = cluster.last; i >= cluster.first; --i) {
      if (!modes_[i].is_new) continue;
      put(modes_[i], -1);
      modes_.erase(modes_.begin() + i);
    }
    const auto is_lower = [](Complex a, Complex b) { return power_of(a) < power_of(b); };
    const auto from = left_.begin() + (bins.first - patch_.span().first);
    const Index i =
        insert(tone_at(patch_.span().first +
                       (std::max_element(from, from + bins.size(), is_lower) - left_.begin())));
    refit(group_of(i, kLobe));
  }

  /// The power that a mode shows through the taper.
  [[nodiscard]] double tapered_power(const Mode& mode) const {
    if (mode.decay == 0) return power_of(mode.amplitude);
    const double d = mode.decay;
    return power_of(mode.amplitude) * square(-std::expm1(-d) / d / (1 + square(d / (2 * kPi))));
  }

  bool is_doubtful(std::size_t i) {
    const Mode& mode = modes_[i];
    if (mode.is_drift) return false;
    if (mode.half_width() > kWidestMode || !patch_.span().holds(mode.frequency.bin))
      return mode.is_new;
    const double power = tapered_power(mode);
    const double beside = std::max(noise_beside(mode), red_noise_at(mode));
    if (!mode.is_new)
      return power < needed_contrast(modes_, i) * std::min(beside, noise()) &&
             !is_strongest_nearby(i);
    const double freedom =
        kMedianEfficiency * unfitted_share() * static_cast<double>(patch_.size()) / 2;
    const double by_wide =
        noise() < kColoured * wide_noise_ ? surprise(power / wide_noise_, 1, kWideFreedom) : 0;
    if (std::max(by_wide, surprise(power / noise(), 1, std::max(freedom, 8.0))) <
        needed_surprise(search_.cells))
      return true;
    if (beside > kColoured * noise() && power < kOverColouredNoise * beside) return true;
    const bool has_few_cycles = search_.has_offset && std::abs(mode.frequency.value()) < kFewCycles;
    return power < std::max(needed_contrast(modes_, i), has_few_cycles ? kContrastAtFewCycles : 0) *
                       std::max(beside, noise());
  }

  [[nodiscard]] bool is_strongest_nearby(std::size_t i) const {
    return std::none_of(modes_.begin(), modes_.end(), [&](const Mode& other) {
      return std::abs(other.frequency - modes_[i].frequency) < kLobe &&
             other.power() > modes_[i].power();
    });
  }

  /// Gives the weakest doubtful mode back, which may put the next in doubt.
  bool drop_doubtful() {
    Index weakest = -1;
    for (std::size_t i = 0; i < modes_.size(); ++i) {
      if ((weakest < 0 || tapered_power(modes_[i]) < tapered_power(modes_[weakest])) &&
          is_doubtful(i))
        weakest = static_cast<Index>(i);
    }
    if (weakest < 0) return false;
    const Span group = group_of(weakest, kLobe);
    put(modes_[weakest], -1);
    modes_.erase(modes_.begin() + weakest);
    if (group.size() > 1) refit({group.first, group.last - 1});
    return true;
  }

  Residual& residual_;
  const Search& search_;
  Index bin_;
  double least_power_;
  double wide_noise_;
  Patch patch_;
  std::vector<Complex> left_;
  std::vector<Mode> modes_;   // in rising order
  std::vector<Span> barred_;  // where too many modes were needed
  Index fits_ = 0;
  double noise_ = 0;  // 0 until it is measured again
};

}  // namespace

Visit resolve_around(Residual& residual, const Search& search, const Site& site, bool as_comb) {
  Bench bench(residual, search, site);
  const Index gained = bench.run(as_comb);
  return {gained, bench.fits()};
}

}  // namespace dsft
