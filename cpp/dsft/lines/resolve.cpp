#include "dsft/lines/resolve.hpp"

#include <map>
#include <numeric>

#include "dsft/lines/broad.hpp"
#include "dsft/lines/describe.hpp"
#include "dsft/lines/envelope.hpp"
#include "dsft/lines/periodic.hpp"
#include "dsft/lines/sharp.hpp"
#include "dsft/lines/statistics.hpp"
#include "dsft/modes/patch.hpp"

namespace dsft {
namespace {

constexpr int kMostTurns = 6;

// Over the typical power around it, a peak is worth a closer look.
constexpr double kSharpProminence = 30;
constexpr double kSurelyALine = 100;

// Peaks that do not stand out may be teeth of a comb. This many may turn out not to be.
constexpr int kCombFailures = 2;

// Once there are many lines, neighbours below this share of the last one count as noise.
constexpr double kWorthFitting = 0.1;
constexpr Index kWideNoise = 126;
constexpr Index kSpareVisits = 16;
constexpr Index kBinsPerVisit = 4096;

// Work is bounded by what the FFT took. Peaks that are then left alone are still found as humps,
// and humps count as lines that vary. First the fits that give no mode, then the bins of wide
// humps.
constexpr Index kFitsPerMode = 12;
constexpr Index kSpareFits = 120;
constexpr Index kBinsPerSpareFit = 64;
constexpr Index kSpareHumpBins = 4096;
constexpr Index kBinsPerHumpBin = 8;
constexpr Index kNarrowHumpBins = 256;

// Peaks and humps down to this share of the last line's power may yet outrank it.
constexpr double kContending = 0.7;

// A place is looked at again once its peak has gained this much on the noise.
constexpr double kClearer = 4;

// The tails of unsteady lines can bury a hump in the plain view. They show as a floor this much
// higher.
constexpr double kBuried = 4;
constexpr double kClearOfTails = 100;

constexpr Index kLongestEnvelope = Index{1} << 20;

class Resolver {
 public:
  Resolver(Context& context, Residual& residual, const Search& search)
      : context_(context),
        residual_(with_offset(residual, search)),
        search_(search),
        scan_(context, residual, search),
        spare_fits_(kSpareFits + scan_.span().size() / kBinsPerSpareFit),
        spare_hump_bins_(kSpareHumpBins + scan_.span().size() / kBinsPerHumpBin) {}

  Found run() {
    if (find_periodic()) scan_.update();
    bool is_scanned = true;
    for (int turn = 0; turn < kMostTurns; ++turn) {
      is_scanned = !find_sharp();
      if (is_scanned) {
        find_all_humps();
        if (!find_broad() && !contest_humps()) break;
      }
      for (const Span span : changed_) polish(residual_, search_, span);
      changed_.clear();
      scan_.update();
      is_scanned = false;
    }
    if (!is_scanned) find_all_humps();
    return describe(context_, residual_, search_, scan_, humps_);
  }

 private:
  static Residual& with_offset(Residual& residual, const Search& search) {
    if (!search.has_offset) return residual;
    Mode offset;
    offset.is_pinned = offset.is_drift = true;
    residual.read({0, 0}, &offset.amplitude);
    if (residual.is_real()) offset.amplitude = offset.amplitude.real() / 2;
    residual.add(offset);
    return residual;
  }

  [[nodiscard]] std::vector<double> powers_of_modes() const {
    std::vector<double> powers = unsteady_;
    for (const Mode& mode : residual_.modes()) {
      if (!mode.is_drift && search_.wants(mode.frequency)) powers.push_back(mode.power());
    }
    return powers;
  }

  /// Whether this place was tried before, in much the same light. If not, it is noted.
  static bool was_tried(std::map<Index, double>& tried, Span span, Index bin, double prominence) {
    for (auto old = tried.lower_bound(span.first); old != tried.end() && old->first <= span.last;
         ++old) {
      if (prominence < kClearer * old->second) return true;
    }
    tried[bin] = prominence;
    return false;
  }

  /// Tries a comb if the tallest of the first bins is the tallest of all.
  bool find_periodic() {
    if (!residual_.is_real() || !search_.has_offset) return false;
    const float* power = scan_.tapered() - scan_.span().first;
    const Span low = Span{2, 3 * kMostPeriods}.within(scan_.span());
    if (low.size() < 3 || low.first != 2) return false;
    const float* tallest = std::max_element(power + low.first, power + low.last + 1);
    const bool is_tallest = std::all_of(power + low.last, power + scan_.span().last,
                                        [&](float other) { return other <= *tallest; });
    return is_tallest && explain_periodic(residual_, search_, tallest - power);
  }

  /// Whether so many visits are few beside the bins, and so cost next to nothing.
  [[nodiscard]] bool is_sparse_in(Index visits) const {
    return visits * kBinsPerVisit < scan_.span().size();
  }

  /// Returns the new modes' count.
  Index visit(Index bin, double least_power, bool as_comb) {
    context_.team.poll();
    const double noise =
        std::max(scan_.noise_in({bin - kWideNoise, bin}), scan_.noise_in({bin, bin + kWideNoise}));
    const Visit done = resolve_around(residual_, search_, {bin, noise, least_power}, as_comb);
    spare_fits_ -= std::max<Index>(0, done.fits - kFitsPerMode * std::max<Index>(1, done.gained));
    if (done.gained > 0) changed_.push_back(Span::around(bin, 2 * kJudgedReach));
    return done.gained;
  }

  bool find_sharp() {
    std::vector<Summit> summits = scan_.summits(kSharpProminence);
    std::vector<double> heights = powers_of_modes();
    for (const Summit& summit : summits) {
      if (summit.prominence > kSurelyALine) heights.push_back(summit.power);
    }
    const double expected_rank = power_to_rank(heights, search_.count);
    const auto is_lower = [](const Summit& a, const Summit& b) { return a.power < b.power; };
    std::make_heap(summits.begin(), summits.end(), is_lower);
    std::map<Index, double> judged;
    passed_over_.clear();
    std::vector<double> powers = powers_of_modes();
    double to_rank = power_to_rank(powers, search_.count);
    int failures = 0;
    Index visits = 0;
    for (auto end = summits.end(); end != summits.begin(); --end) {
      std::pop_heap(summits.begin(), end, is_lower);
      const Summit summit = end[-1];
      // Among many equal lines, those on their bins come first, and the rest cannot outrank them.
      const bool has_enough = static_cast<Index>(powers.size()) > 2 * search_.count + 8;
      const double least_rank = (has_enough ? 1.01 : kContending) * to_rank;
      if (summit.power * kTaperedNoise < least_rank || spare_fits_ < 0) {
        passed_over_.assign(summits.begin(), end);
        break;
      }
      const bool stands_out = summit.prominence >= kSharpProminence;
      if (!stands_out && ++failures == kCombFailures + 1) {
        // Nothing more is guessed, and what is left of the heap may be much smaller.
        end = std::remove_if(summits.begin(), end - 1, [](const Summit& other) {
          return other.prominence < kSharpProminence;
        });
        std::make_heap(summits.begin(), end++, is_lower);
        continue;
      }
      if (was_tried(judged, Span::around(summit.bin, kJudgedReach), summit.bin, HUGE_VAL) ||
          was_tried(tried_summits_, Span::around(summit.bin, 2), summit.bin, summit.prominence)) {
        failures -= stands_out ? 0 : 1;
        continue;
      }
      ++visits;
      if (visits > 2 * search_.count + kSpareVisits && !is_sparse_in(visits)) break;
      const double least_power =
          static_cast<Index>(powers.size()) > kSpareVisits ? kWorthFitting * expected_rank : 0;
      Index gained = stands_out ? visit(summit.bin, least_power, false) : 0;
      if (gained == 0 && failures <= kCombFailures) {
        gained = visit(summit.bin, least_power, true);
        failures += (stands_out ? 1 : 0) - (gained > 0 ? 1 : 0);
      }
      if (gained == 0 && summit.prominence > kSurelyALine && search_.wants({summit.bin, 0}))
        unsteady_.push_back(summit.power);
      powers = powers_of_modes();
      to_rank = power_to_rank(powers, search_.count);
    }
    merge_changed();
    return !changed_.empty();
  }

  void merge_changed() {
    std::sort(changed_.begin(), changed_.end(), [](Span a, Span b) { return a.first < b.first; });
    std::vector<Span> merged;
    for (const Span span : changed_) {
      const auto is_in = [&](const Mode& mode) { return span.holds(mode.frequency.bin); };
      if (std::none_of(residual_.modes().begin(), residual_.modes().end(), is_in)) continue;
      if (merged.empty() || span.first > merged.back().last) merged.push_back(span);
      merged.back() = merged.back().joined(span);
    }
    changed_.swap(merged);
  }

  void find_all_humps() {
    Landscape land{scan_.plain(),
                   scan_.span(),
                   1,
                   1,
                   needed_surprise(search_.cells),
                   residual_.is_real() && scan_.span().first == 0,
                   3 * search_.count + 16,
                   {}};
    land.kurtosis = [&](Span span) {
      if (span.size() > kLongestEnvelope) return HUGE_VAL;
      return Envelope(context_,
                      Patch(residual_, span.widened(span.size() / 4), View::kPlain).read(), 0)
          .kurtosis();
    };
    const std::vector<Hump> plain = find_humps(land);
    land.power = scan_.tapered();
    land.correlation = 2;
    const std::vector<Hump> tapered = find_humps(land);

    humps_.clear();
    std::vector<bool> is_buried(plain.size());
    std::vector<Index> reach(plain.size());  // of this hump and those before it
    for (std::size_t i = 0; i < plain.size(); ++i)
      reach[i] = std::max(plain[i].span.last, i > 0 ? reach[i - 1] : plain[i].span.last);
    for (const Hump& hump : tapered) {
      std::size_t i = std::lower_bound(reach.begin(), reach.end(), hump.span.first) - reach.begin();
      bool is_seen = false;
      for (; i < plain.size() && plain[i].span.first <= hump.span.last; ++i) {
        if (!plain[i].span.holds(hump.centre) && !hump.span.holds(plain[i].centre)) continue;
        const bool buried = plain[i].prominence < kClearOfTails &&
                            plain[i].floor > kBuried * hump.floor &&
                            plain[i].power < kBuried * hump.power;
        is_buried[i] = buried;
        is_seen = is_seen || !buried;
      }
      if (!is_seen) humps_.push_back({hump, View::kTapered});
    }
    for (std::size_t i = 0; i < plain.size(); ++i) {
      if (!is_buried[i]) humps_.push_back({plain[i], View::kPlain});
    }
    std::sort(humps_.begin(), humps_.end(),
              [](const SeenHump& a, const SeenHump& b) { return a.power > b.power; });
    const auto is_unsought = [&](const SeenHump& hump) {
      return hump.span.within(search_.span()).size() < 1;
    };
    humps_.erase(std::remove_if(humps_.begin(), humps_.end(), is_unsought), humps_.end());
    humps_.resize(std::min<std::size_t>(humps_.size(), 4 * search_.count + 16));
  }

  /// The tallest plain bin with its half-power width: a ring-down may be too wide to have flanks.
  [[nodiscard]] Hump guess() const {
    const Span sought = search_.span().within(scan_.span());
    const float* power = scan_.plain() - scan_.span().first;
    Hump hump;
    hump.centre = std::max_element(power + sought.first, power + sought.last + 1) - power;
    Index reach = 1;
    const auto is_high = [&](Index k) {
      return sought.holds(k) && power[k] > power[hump.centre] / 2;
    };
    while (is_high(hump.centre - reach) && is_high(hump.centre + reach)) reach += 1 + reach / 4;
    hump.span = Span::around(hump.centre, 4 * reach).within(scan_.span());
    hump.power = std::accumulate(power + hump.span.first, power + hump.span.last + 1, 0.0);
    return hump;
  }

  /// That of a hump that may rank.
  [[nodiscard]] double least_hump_power() const {
    std::vector<double> powers = powers_of_modes();
    powers.erase(powers.begin(), powers.begin() + static_cast<Index>(unsteady_.size()));
    for (const SeenHump& hump : humps_) powers.push_back(hump.power);
    return 0.95 * power_to_rank(powers, search_.count);
  }

  /// Steady lines that are too weak to rank can add up to a hump that does.
  bool contest_humps() {
    const double least_power = least_hump_power();
    std::vector<Summit> teeth;
    for (const Summit& summit : passed_over_) {
      const auto is_made_of_it = [&](const SeenHump& hump) {
        const double share = summit.power * kTaperedNoise / hump.power;
        return hump.power >= least_power && hump.span.holds(summit.bin) && share > 0.05 &&
               share < 0.8;
      };
      if (summit.prominence > kSurelyALine &&
          std::any_of(humps_.begin(), humps_.end(), is_made_of_it))
        teeth.push_back(summit);
    }
    for (const Summit& tooth : teeth) {
      if (spare_fits_ >= 0 &&
          !was_tried(tried_summits_, Span::around(tooth.bin, 2), tooth.bin, tooth.prominence))
        visit(tooth.bin, 0, false);
    }
    merge_changed();
    return !changed_.empty();
  }

  bool find_broad() {
    const double least_power = least_hump_power();
    const double strongest = humps_.empty() ? 0 : humps_[0].power;
    std::vector<SeenHump> hopeful = humps_;
    hopeful.push_back({guess(), View::kPlain});
    for (const SeenHump& hump : hopeful) {
      if (hump.power < least_power) continue;
      const Spread spread = spread_of(hump.view == View::kPlain ? scan_.plain() : scan_.tapered(),
                                      scan_.span().first, hump);
      const Span middle = Span::around(hump.centre + static_cast<Index>(spread.median),
                                       2 + static_cast<Index>(spread.width));
      const auto owns = [&](const Mode& mode) {
        return middle.holds(mode.frequency.bin) && mode.power() > hump.power / 2;
      };
      if (std::any_of(residual_.modes().begin(), residual_.modes().end(), owns) ||
          was_tried(hump.prominence > 0 ? tried_humps_ : tried_guesses_, middle,
                    (middle.first + middle.last) / 2, std::max(hump.prominence, 1.0))) {
        continue;
      }
      if (const Index bins = bins_to_explain(spread); bins > kNarrowHumpBins) {
        if (bins > spare_hump_bins_ && hump.power < strongest) continue;
        spare_hump_bins_ -= bins;
      }
      context_.team.poll();
      if (explain_hump(residual_, search_, hump, spread))
        changed_.push_back(middle.widened(8 * middle.size() + 32));
    }
    merge_changed();
    return !changed_.empty();
  }

  Context& context_;
  Residual& residual_;
  const Search& search_;
  Scan scan_;
  std::vector<SeenHump> humps_;  // strongest first
  Index spare_fits_;
  Index spare_hump_bins_;
  std::vector<Summit> passed_over_;
  std::vector<Span> changed_;
  std::vector<double> unsteady_;           // the powers of peaks that are lines, but no modes
  std::map<Index, double> tried_summits_;  // with the prominence that they had
  std::map<Index, double> tried_humps_;
  std::map<Index, double> tried_guesses_;
};

}  // namespace

Found resolve(Context& context, Residual& residual, const Search& search) {
  return Resolver(context, residual, search).run();
}

}  // namespace dsft
