#include "dsft/lines/report/accounts.hpp"

namespace dsft::lines {
namespace {

// A member is narrow if so many of it would fit into its region.
constexpr Index kNarrow = 32;

/// Lines that are independent beat against each other. The places of one oscillator do not.
bool is_one_oscillator(const Observation& observation, const Region& region) {
  // Flanks that are higher than the valleys are other lines, and tell nothing of the noise.
  Place place = static_cast<const Place&>(region);
  if (region.own < -kUnsteadyShare * region.power) place.floor = 0;
  double beats = 1 - square(std::max(region.own, 0.0) / region.power);
  for (const Region& member : region.members) beats -= square(member.power / region.power);
  return beats > kUnsteadyShare && observation.envelope(place, {}, {}).variance() < beats / 2;
}

/// A sideband is there throughout. Where an oscillator came by, it had all its power, for a time.
bool was_visited(const Observation& observation, const Region& member, const Region& region) {
  Place place = static_cast<const Place&>(member);
  place.floor = 0;
  const double variance = (region.power / member.power - 1) / 2;
  const bool is_narrow = kNarrow * member.core.size() < region.span.size();
  // The oscillator may have spent the rest of its time in the member's flanks.
  return observation.envelope(place, {}, {member.flanks[0], member.flanks[1]}).variance() >
         (is_narrow ? variance : std::min(variance, 0.5));
}

/// Those that are lines of their own, in rising order.
std::vector<const Region*> members_apart(const Observation& observation, const Region& region,
                                         bool is_one) {
  std::vector<const Region*> apart;
  std::vector<const Region*> opened{&region};
  for (std::size_t i = 0; i < opened.size(); ++i) {
    for (const Region& member : opened[i]->members)
      (is_one && was_visited(observation, member, region) ? opened : apart).push_back(&member);
  }
  std::sort(apart.begin(), apart.end(),
            [](const Region* a, const Region* b) { return a->peak < b->peak; });
  return apart;
}

/// The power above the floor that lies beside some spans, which rise.
double power_beside(const std::vector<Span>& spans, Span all, const Powers& powers) {
  double power = 0;
  Index next = all.first;
  for (Span span : spans) {
    span = span.widened(2 * span.size()).within({next, all.last});
    if (span.size() == 0) continue;
    power += (mean_of(&powers.cells[span.first - all.first], span.size()) - powers.floor) *
             static_cast<double>(span.size());
    next = span.last + 1;
  }
  return power;
}

}  // namespace

Account account_for(const Observation& observation, const Region& region,
                    double least_power) {  // NOLINT(misc-no-recursion)
  Powers powers = observation.powers(region);
  const Spread all = spread_of(powers);
  const bool is_one = !all.is_hollow && is_one_oscillator(observation, region);
  Account account;
  std::vector<Span> taken;
  double visited = 0;  // the power of members that are only places of the oscillator
  for (const Region& member : region.members) visited += member.power;
  for (const Region* member : members_apart(observation, region, is_one)) {
    Account part = member->power < least_power ? Account{{}, member->power, member->power}
                                               : account_for(observation, *member, least_power);
    float* cells = &powers.cells[member->span.first - region.span.first];
    const Index count = member->span.size();
    std::fill_n(
        cells, count,
        std::max(powers.floor, mean_of(cells, count) - part.power / static_cast<double>(count)));
    taken.push_back(member->span);
    visited -= member->power;
    std::move(part.entries.begin(), part.entries.end(), std::back_inserter(account.entries));
    account.power += part.power;
    account.unlisted = std::max(account.unlisted, part.unlisted);
  }

  // What the members leave is their tails if it is little, or lies mostly beside them.
  Spread rest = taken.empty() ? all : spread_of(powers);
  const double total = std::max(all.power, account.power);
  const bool is_beside = visited < kMinorShare * region.power &&
                         power_beside(taken, region.span, powers) > rest.power / 2;
  rest.power = total - account.power;
  const bool is_tails = rest.power < (is_beside ? 1 - kMinorShare : kMinorShare) * total;
  if (is_tails && taken.size() == 1 && account.entries.size() == 1 &&
      rest.power > account.power / 2 && all.power > 0) {
    account.entries = {entry_of(observation.spectra(), region, powers, all)};
  } else if (is_tails) {
    for (Entry& entry : account.entries) {
      Line& line = entry.line;
      const double amplitude = line.amplitude * std::sqrt(total / account.power);
      line.errors.amplitude = std::hypot(line.errors.amplitude, amplitude - line.amplitude);
      line.amplitude = amplitude;
    }
  } else if (rest.width > 0 && (region.stands_out || is_one || taken.empty())) {
    account.entries.push_back(entry_of(observation.spectra(), region, powers, rest));
    account.entries.back().left_out = std::move(taken);
  } else {
    account.unlisted = std::max(account.unlisted, taken.empty() ? region.own : rest.power);
    return account;
  }
  account.power = total;
  for (Entry& entry : account.entries) entry.is_fragment = entry.is_fragment || is_one;
  return account;
}

}  // namespace dsft::lines
