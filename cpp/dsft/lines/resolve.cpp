#include "dsft/lines/resolve.hpp"

#include <map>

#include "dsft/core/sorting.hpp"
#include "dsft/lines/detect/cfar.hpp"
#include "dsft/lines/detect/regions.hpp"
#include "dsft/lines/explain/fitter.hpp"
#include "dsft/lines/report/report.hpp"
#include "dsft/lines/statistics.hpp"

namespace dsft::lines {
namespace {

constexpr int kMostRounds = 8;
constexpr int kMostPolishes = 2;

/// Where the fitter looks: at a region, or once more at a mode.
struct Site {
  Span bins;
  Target target;
  double power = 0;
  double floor = -1;  // none at a mode
};

/// Sites whose bins overlap, strongest first, and the modes there.
struct Group {
  Span bins;
  std::vector<Site> sites;
  Modes modes;

  std::vector<std::pair<Index, double>> tried;
  bool has_changed = false;
};

/// What must be subtracted so that `now` is, in place of `before`.
Modes difference(Modes now, Modes before) {
  const auto is_less = [](const Mode& a, const Mode& b) {
    const auto key = [](const Mode& mode) {
      return std::tuple(mode.frequency.bin, mode.frequency.offset, mode.decay,
                        mode.amplitude.real(), mode.amplitude.imag());
    };
    return key(a) < key(b);
  };
  std::sort(now.begin(), now.end(), is_less);
  std::sort(before.begin(), before.end(), is_less);
  Modes changes;
  std::set_difference(before.begin(), before.end(), now.begin(), now.end(),
                      std::back_inserter(changes), is_less);
  for (Mode& mode : changes) mode = mode.negated();
  std::set_difference(now.begin(), now.end(), before.begin(), before.end(),
                      std::back_inserter(changes), is_less);
  return changes;
}

class Resolver {
 public:
  Resolver(Team& team, Observation& observation, const Search& search, Modes modes,
           const std::vector<Index>& hints)
      : team_(team),
        observation_(observation),
        spectra_(observation.spectra()),
        search_(search),
        hints_(hints),
        modes_(std::move(modes)),
        subtracted_(modes_),
        peaks_(spectra_, search.length) {}

  Resolved run() {
    Draft drafted = run(HUGE_VAL);
    // Several regions and modes may have turned out to be one line. Weaker ones then rank too.
    std::vector<double> powers;
    for (const Entry& entry : drafted.entries) {
      if (search_.wants(entry.line.frequency)) powers.push_back(entry.line.power());
    }
    const double rank = power_to_rank(powers, search_.count);
    if (rank < kRoughness * found_.rank) drafted = run(rank);
    return {report(observation_, found_.regions, modes_, search_, std::move(drafted)), subtracted_};
  }

 private:
  Draft run(double highest_rank) {
    for (int round = 0;; ++round) {
      found_ = detect(observation_, search_, subtracted_, highest_rank, peaks_);
      if (round == kMostRounds || !visit_all(region_sites())) break;
      // A polish is much cheaper than a subtraction, so the modes settle first.
      for (int polishes = 0; polishes < kMostPolishes && visit_all({});) ++polishes;
      const Modes changes = difference(modes_, subtracted_);
      observation_.subtract(changes);
      peaks_.forget_near(changes);
      subtracted_ = modes_;
    }
    return draft(observation_, found_.regions, modes_, search_, square(kRoughness) * found_.rank);
  }

  /// Visits these sites and each mode that has not settled. Returns whether any fit has changed.
  bool visit_all(std::vector<Site> sites) {
    for (const Mode& mode : modes_) {
      if (!mode.is_settled)
        sites.push_back({observation_.bins_for(mode),
                         {Span::around(mode.frequency.bin, mode.is_offset() ? kFlank : 1)}});
    }
    for (Site& site : sites) site.target.negligible = square(kUnsteadyShare) * found_.rank;
    const Modes pending = difference(modes_, subtracted_);
    std::vector<Group> groups = grouped(sites);
    team_.run(static_cast<Index>(groups.size()), true, [&](Index i, int) {
      Modes changes = pending;
      for (const Site& site : groups[i].sites) visit(site, groups[i], changes);
    });
    bool has_changed = false;
    for (const Group& group : groups) {
      modes_.insert(modes_.end(), group.modes.begin(), group.modes.end());
      tried_.insert(group.tried.begin(), group.tried.end());
      has_changed = has_changed || group.has_changed;
    }
    return has_changed;
  }

  /// From the power of a cell to that of a band's value.
  [[nodiscard]] double gain() const { return spectra_.has_blocks() ? spectra_.bandwidth : 1; }

  [[nodiscard]] double noise_around(Index cell) const {
    const Level& finest = spectra_.levels[0];
    const Span around =
        Span::around(std::clamp(cell, finest.cells.first, finest.cells.last), 10 * kFlank)
            .within(finest.cells);
    return gain() * rough_noise_of(finest.at(around.first), around.size(), finest.looks.cell);
  }

  [[nodiscard]] Site site_at(const Place& place, Span core, double power) const {
    const Level& finest = spectra_.levels[0];
    core = core.within(finest.cells);
    const Index tallest =
        core.first +
        (std::max_element(finest.at(core.first), finest.at(core.last) + 1) - finest.at(core.first));

    const Target target{place.span.times(spectra_.bins_per_cell),
                        static_cast<double>(core.size()) * spectra_.bins_per_cell,
                        place.floor * gain()};
    // Between close lines the flanks are not the noise.
    return {observation_.bins_for(place, tallest), target, power,
            std::min(target.floor, noise_around(tallest))};
  }

  [[nodiscard]] std::vector<Site> region_sites() const {
    std::vector<Site> sites;
    const Span sought = spectra_.cells_of(search_.span()).widened(4 * kFlank);
    const auto add = [&](const Region& region) {
      const Span bins = region.span.times(spectra_.bins_per_cell);
      const bool has_hint = hints_.empty() || std::any_of(hints_.begin(), hints_.end(),
                                                          [&](Index k) { return bins.holds(k); });
      if (!region.stands_out || region.own < kRoughness * found_.rank || !has_hint ||
          (search_.is_real && !region.span.meets(sought)))
        return;
      const Site site = site_at(region, region.core, region.own);
      // A narrow band on a member would only show that member.
      const Span seen = spectra_.cells_of(site.bins);
      const auto is_seen = [&](const Region& member) { return member.span.holds(seen.middle()); };
      if (2 * seen.size() > region.core.size() ||
          std::none_of(region.members.begin(), region.members.end(), is_seen))
        sites.push_back(site);
    };
    for_each_region(found_.hopeful, add);
    for (Site& site : sites)
      site.target = {site.target.bins, search_.places, site.target.floor, 0, 1};
    for_each_region(found_.regions, add);
    // The first cells have no flank below them. Only a fit can tell a line there from a drift.
    const Level& finest = spectra_.levels[0];
    const Span lowest = Span::around(0, kGuard + kFlank);
    if (const Span seen = lowest.within(finest.cells);
        search_.has_offset && seen.size() > 0 && lowest.meets(sought)) {
      const double power = sum_of(finest.at(seen.first), seen.size());
      if (power >= kRoughness * found_.rank) {
        sites.push_back(site_at(
            {lowest, {}, 0, rough_noise_of(finest.at(seen.first), seen.size(), finest.looks.cell)},
            lowest, power));
        sites.back().target.places *= static_cast<double>(lowest.size());
      }
    }
    sort_by(sites, [](const Site& site) { return -site.power; });
    sites.resize(std::min<std::size_t>(sites.size(), search_.count + search_.count / 2));
    return sites;
  }

  /// The groups take their modes out of `modes_`.
  std::vector<Group> grouped(const std::vector<Site>& sites) {
    std::vector<Span> spans;
    spans.reserve(sites.size());
    for (const Site& site : sites) spans.push_back(site.bins);
    std::sort(spans.begin(), spans.end(), [](Span a, Span b) { return a.first < b.first; });
    std::vector<Group> groups;
    for (const Span span : spans) {
      if (span.size() == 0) continue;
      if (groups.empty() || span.first > groups.back().bins.last) groups.emplace_back().bins = span;
      groups.back().bins = groups.back().bins.joined(span);
    }
    const auto group_at = [&](Index bin) {
      const auto group = std::partition_point(
          groups.begin(), groups.end(), [&](const Group& each) { return each.bins.last < bin; });
      return group != groups.end() && group->bins.holds(bin) ? &*group : nullptr;
    };
    for (const Site& site : sites) {
      if (site.bins.size() > 0) group_at(site.bins.first)->sites.push_back(site);
    }
    for (const Mode& mode : std::exchange(modes_, {})) {
      Group* const group = group_at(mode.frequency.bin);
      (group != nullptr ? group->modes : modes_).push_back(mode);
    }
    return groups;
  }

  /// Whether the same values were tried in an earlier round.
  [[nodiscard]] bool was_tried(Index bin, double energy) const {
    return std::any_of(tried_.lower_bound(bin - 1), tried_.upper_bound(bin + 1),
                       [&](const auto& old) { return energy > old.second / 2; });
  }

  /// `changes` are still to be subtracted, and gain what this visit changes.
  void visit(const Site& site, Group& group, Modes& changes) const {
    const bool is_region = site.floor >= 0;
    const auto is_owed = [&](const Mode& mode) {
      return site.target.bins.holds(mode.frequency.bin) && !mode.is_settled;
    };
    if (!is_region && std::none_of(group.modes.begin(), group.modes.end(), is_owed)) return;
    Cut cut{site.bins, site.target.bins, 0, is_region ? kValuesToSeek : kValuesToPolish};
    for (const Mode& mode : group.modes) {
      if (cut.core.holds(mode.frequency.bin))
        cut.height = std::max(cut.height, mode.power() / (1 + mode.decay / 2));
    }
    const std::unique_ptr<Band> band = observation_.band(cut, changes);

    if (is_region) {
      const double energy = band->energy();
      if (was_tried(site.bins.middle(), energy)) return;
      group.tried.emplace_back(site.bins.middle(), energy);
    }
    Modes known;
    const auto is_held = [&](const Mode& mode) { return band->holds(mode); };
    std::copy_if(group.modes.begin(), group.modes.end(), std::back_inserter(known), is_held);
    group.modes.erase(std::remove_if(group.modes.begin(), group.modes.end(), is_held),
                      group.modes.end());
    const Modes guesses = is_region ? guess_modes(*band, known, site.floor) : Modes();
    Fit fit = fit_modes(*band, known, guesses, site.target, search_);
    if (!is_region && fit.modes.size() < known.size()) {
      // A mode that fails may only lack a neighbour.
      const Target anywhere{site.bins, static_cast<double>(site.bins.size()),
                            0,         site.target.negligible,
                            HUGE_VAL,  false};
      Fit second = fit_modes(
          *band, known,
          guess_modes(*band, known,
                      noise_around(spectra_.cell_of(static_cast<double>(site.bins.middle())))),
          anywhere, search_);
      if (second.is_fitted && second.modes.size() >= known.size()) fit = std::move(second);
    }
    if (is_region && !fit.has_changed) {
      group.modes.insert(group.modes.end(), known.begin(), known.end());
      return;
    }
    for (Mode& mode : fit.modes) mode.is_settled = !fit.has_changed;
    group.modes.insert(group.modes.end(), fit.modes.begin(), fit.modes.end());
    for (const Mode& mode : known) changes.push_back(mode.negated());
    changes.insert(changes.end(), fit.modes.begin(), fit.modes.end());
    group.has_changed = group.has_changed || fit.has_changed;
  }

  Team& team_;
  Observation& observation_;
  const Spectra& spectra_;
  const Search& search_;
  const std::vector<Index>& hints_;
  Modes modes_;
  Modes subtracted_;
  KnownPeaks peaks_;
  Detection found_;
  std::multimap<Index, double> tried_;  // by bin, the energy that was there
};

}  // namespace

Resolved resolve(Team& team, Observation& observation, const Search& search, Modes modes,
                 const std::vector<Index>& hints) {
  return Resolver(team, observation, search, std::move(modes), hints).run();
}

}  // namespace dsft::lines
