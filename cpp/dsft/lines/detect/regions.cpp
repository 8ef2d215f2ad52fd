#include "dsft/lines/detect/regions.hpp"

namespace dsft::lines {
namespace {

/// Takes the regions of the finer levels through one more level.
class Step {
 public:
  Step(const Observation& observation, int level, const Search& search, KnownPeaks& known)
      : spectra_(observation.spectra()),
        number_(level),
        level_(spectra_.levels[level]),
        cfar_(observation, level, search),
        peaks_(known.of(level, cfar_)) {}

  /// The rank that the tallest peaks show, before any region is known.
  [[nodiscard]] double first_rank(const Search& search) const {
    std::vector<const Peak*> peaks = peaks_;
    std::sort(peaks.begin(), peaks.end(),
              [](const Peak* a, const Peak* b) { return a->height > b->height; });
    Index count = 0;
    for (std::size_t i = 0; i < peaks.size() && static_cast<Index>(peaks.size()) > 4 * search.count;
         ++i) {
      const Peak& peak = *peaks[i];
      if (!search.wants(spectra_.frequency_of(peak.cell)) ||
          cfar_.judge(peak, true) != Verdict::kSure)
        continue;
      if (++count == search.count) return peak.height;
    }
    return 0;
  }

  void run(Detection& found) {
    least_power_ = square(kRoughness) * found.rank;
    Regions finer = std::exchange(found.regions, {});
    Regions& regions = found.regions;
    regions.reserve(finer.size());
    auto next = finer.begin();
    for (const Peak* peak : peaks_) {
      Region coarse = region_of(*peak);
      for (; next != finer.end() && next->peak < coarse.span.first; ++next)
        regions.push_back(std::move(*next));
      Regions inside;
      for (; next != finer.end() && next->peak <= coarse.span.last; ++next)
        inside.push_back(std::move(*next));
      if (!regions.empty())
        coarse.span.first = std::max(coarse.span.first, regions.back().span.last + 1);
      if (next != finer.end()) coarse.span.last = std::min(coarse.span.last, next->span.first - 1);
      Verdict verdict = Verdict::kNoise;
      if (coarse.span.holds(coarse.peak)) {
        coarse.core = coarse.span;
        coarse.own = coarse.power = level_.excess(coarse.span, coarse.floor);
        verdict = inside.empty() ? judge(*peak, coarse) : take_over(*peak, coarse, inside);
      }
      if (verdict == Verdict::kNoise)
        std::move(inside.begin(), inside.end(), std::back_inserter(regions));
      if (verdict != Verdict::kNoise)
        (verdict == Verdict::kSure ? regions : found.hopeful).push_back(std::move(coarse));
    }
    std::move(next, finer.end(), std::back_inserter(regions));
  }

 private:
  /// It reaches from flank to flank.
  [[nodiscard]] Region region_of(const Peak& peak) const {
    const auto width = static_cast<double>(level_.width);
    const auto& [below, above] = peak.flanks;
    const Span cells{below.size() > 0 ? below.last + 1 : level_.cells.first,
                     above.size() > 0 ? above.first - 1 : level_.cells.last};
    Region region;
    region.span = cells.times(width).within(spectra_.levels[0].cells);
    region.flanks = {below.size() > 0 ? below.times(width) : below,
                     above.size() > 0 ? above.times(width) : above};
    region.level = number_;
    region.floor = peak.floor();
    region.peak = std::min(peak.cell * level_.width, region.span.last);
    return region;
  }

  [[nodiscard]] Verdict judge(const Peak& peak, Region& region) const {
    const bool may_be_listed = region.own >= least_power_;
    const Verdict verdict = cfar_.judge(peak, may_be_listed);
    // A block cannot tell slow lines from steps, so what it shows at 0 is kept for a closer look.
    const bool is_at_zero = peak.cell == 0 || peak.flanks[0].size() == 0;
    const bool may_be_slow = is_at_zero && spectra_.has_blocks() && verdict != Verdict::kSure;
    region.stands_out = may_be_listed && verdict != Verdict::kNoise && !may_be_slow;
    return may_be_slow ? cfar_.judge(peak, false) : verdict;
  }

  /// What a peak makes of the finer regions inside it, which it takes unless it is noise. The
  /// leading one grows while that gains power. Else they become the members of a new one.
  Verdict take_over(Peak peak, Region& coarse, Regions& inside) const {
    const auto lead =
        std::max_element(inside.begin(), inside.end(),
                         [](const Region& a, const Region& b) { return a.power < b.power; });
    for (const Region& region : inside) {
      coarse.own -= region.power;
      coarse.span = coarse.span.joined(region.span);
    }
    const double finer = coarse.power - coarse.own;
    const bool is_led = lead->power > (1 - kMinorShare) * finer;
    const bool grows =
        is_led && (lead->level + 1 == number_ || coarse.span.size() < 3 * lead->span.size());
    if (grows) {
      const double gain =
          coarse.own + lead->power * (1 - spectra_.levels[lead->level].coverage / level_.coverage);
      const double noise = coarse.floor * static_cast<double>(coarse.span.size()) /
                           std::sqrt(level_.looks.of(2 * kGuard + 1));
      if (gain < std::max(kUnsteadyShare * lead->power, noise)) return Verdict::kNoise;
      coarse.own += lead->own;
      coarse.core = lead->core;
      coarse.peak = lead->peak;
    } else if (is_led && coarse.own < kMinorShare * finer) {
      return Verdict::kNoise;
    }
    peak.height =
        coarse.floor + (peak.height - coarse.floor) * std::max(0.0, coarse.own / coarse.power);
    peak.verdict.reset();
    coarse.stands_out = (grows && lead->stands_out) ||
                        (coarse.own >= least_power_ && cfar_.judge(peak, true) == Verdict::kSure);
    if (grows) {
      coarse.members = std::move(lead->members);
      inside.erase(lead);
    }
    std::move(inside.begin(), inside.end(), std::back_inserter(coarse.members));
    return Verdict::kSure;
  }

  const Spectra& spectra_;
  int number_;
  const Level& level_;
  Cfar cfar_;
  std::vector<const Peak*> peaks_;
  double least_power_ = 0;
};

/// A complex spectrum is seen some way past both its ends, and a region there twice.
void drop_repeats(Regions& regions, Index circle) {
  const auto is_outside = [&](const Region& region) {
    return !region.span.meets({-circle / 2, circle / 2});
  };
  regions.erase(std::remove_if(regions.begin(), regions.end(), is_outside), regions.end());
  while (regions.size() > 1 && regions.back().span.last - circle >= regions.front().peak) {
    regions.erase(regions.back().power < regions.front().power ? regions.end() - 1
                                                               : regions.begin());
  }
}

/// Where a comb's strong teeth were subtracted, its weak ones seem to have a flank, and are no
/// hump.
void demote_rests_of_combs(Regions& regions, const Modes& modes, const Spectra& spectra) {
  constexpr Index kFewestTeeth = 3;
  for (Region& region : regions) {
    const auto is_in_core = [&](const Region& member) { return region.core.holds(member.peak); };
    if (!region.stands_out ||
        std::count_if(region.members.begin(), region.members.end(), is_in_core) < kFewestTeeth)
      continue;
    const auto is_tooth = [&](const Mode& mode) {
      const Index cell = spectra.cell_of(mode.frequency.value());
      const bool is_beside = region.flanks[0].holds(cell) || region.flanks[1].holds(cell);
      return is_beside && mode.power() > region.power / static_cast<double>(region.members.size());
    };
    region.stands_out = std::count_if(modes.begin(), modes.end(), is_tooth) < kFewestTeeth;
  }
}

/// That of the last line that is sought.
double rank_of(const Regions& regions, const Modes& modes, const Spectra& spectra,
               const Search& search) {
  std::vector<double> powers;
  for (const Mode& mode : modes) {
    if (!mode.is_offset() && search.wants(mode.frequency)) powers.push_back(mode.power());
  }
  // A region's members may turn out to be one line.
  for (const Region& region : regions) {
    double strongest = region.stands_out ? region.own : 0;
    for_each_region(region.members, [&](const Region& member) {
      strongest = std::max(strongest, member.stands_out ? member.own : 0);
    });
    if (search.wants(spectra.frequency_of(region.peak))) powers.push_back(strongest);
  }
  return power_to_rank(powers, search.count);
}

}  // namespace

Detection detect(const Observation& observation, const Search& search, const Modes& modes,
                 double highest_rank, KnownPeaks& known) {
  const Spectra& spectra = observation.spectra();
  std::vector<Step> steps;
  steps.reserve(spectra.levels.size());
  for (int level = 0; level < static_cast<int>(spectra.levels.size()); ++level)
    steps.emplace_back(observation, level, search, known);
  Detection found;
  // Peaks far under the rank are hardly judged. If it falls, as peaks merge, they must be after
  // all.
  for (double highest = HUGE_VAL; found.rank < square(kRoughness) * highest;
       highest_rank = found.rank) {
    found = {{},
             {},
             std::min(highest_rank,
                      std::max(rank_of({}, modes, spectra, search), steps[0].first_rank(search)))};
    highest = 0;
    for (Step& step : steps) {
      highest = std::max(highest, found.rank);
      step.run(found);
      found.rank = std::min(highest_rank, rank_of(found.regions, modes, spectra, search));
    }
  }
  demote_rests_of_combs(found.regions, modes, spectra);
  const Index circle = spectra.cell_of(static_cast<double>(search.length));
  if (!search.is_real && spectra.levels[0].cells.size() > circle) {
    drop_repeats(found.regions, circle);
    drop_repeats(found.hopeful, circle);
  }
  return found;
}

}  // namespace dsft::lines
