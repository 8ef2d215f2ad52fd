#include "dsft/lines/report/families.hpp"

#include <algorithm>
#include <numeric>
#include <set>

#include "dsft/lines/statistics.hpp"

namespace dsft::lines {
namespace {

constexpr double kChance = 0.005;

// Unrelated round numbers are multiples of each other too, so a family may skip only so many
// orders.
constexpr int kFirstGap = 7;
constexpr std::size_t kMostFounders = 64;
constexpr int kHighestFounder = 200;
constexpr int kHighestOrder = 100000;

// A fundamental may be missing if this many of its harmonics are there; one more if they are high.
constexpr std::size_t kMembersWithoutFundamental = 3;
constexpr int kHighOrder = 4;

constexpr double kSizeable = 3e-3;  // of the founder

// In bins: what a fit's own errors do not know of, such as a slow wander.
constexpr double kLeastTolerance = 0.003;

struct Member {
  std::size_t line = 0;
  int order = 0;
};

struct Family {
  std::vector<Member> members;
  double fundamental = 0;
  double evidence = 0;  // minus the log of the chance
};

/// Whether a third of the members follow each other, as those of a comb do, or of one with only odd
/// teeth.
bool has_neighbours(const Family& family) {
  std::set<int> orders;
  for (const Member& member : family.members) orders.insert(member.order);
  const auto is_followed = [&](int order) {
    return orders.count(order + 1) + orders.count(order + 2) > 0;
  };
  const Index followed = std::count_if(orders.begin(), orders.end(), is_followed);
  return followed >= 2 && 3 * followed >= static_cast<Index>(orders.size());
}

double tolerance_of(const Line& line) {
  return (line.is_mode ? 4 : 1.2) * line.blur() + kLeastTolerance +
         4e-16 * std::abs(line.frequency.value());
}

class Matcher {
 public:
  Matcher(const std::vector<Line>& lines, Index length, bool is_real)
      : lines_(lines),
        length_(static_cast<double>(length)),
        is_real_(is_real),
        rising_(lines.size()) {
    std::iota(rising_.begin(), rising_.end(), 0);
    std::sort(rising_.begin(), rising_.end(), [&](std::size_t a, std::size_t b) {
      return lines[a].frequency < lines[b].frequency;
    });
    for (const std::size_t line : rising_) places_.push_back(lines[line].frequency.value());
    find_sidebands();
  }

  /// The family in which this line has this order.
  [[nodiscard]] Family grow(std::size_t founder, int founder_order) const {
    Family family{{{founder, founder_order}}, lines_[founder].frequency.value() / founder_order, 0};
    double tolerance = tolerance_of(lines_[founder]) / founder_order;
    int highest = founder_order;
    std::size_t place = 0;
    for (int order = 1; order <= std::min(highest + kFirstGap + highest / 2, kHighestOrder);
         ++order) {
      if (order == founder_order) continue;
      const double unfolded = order * family.fundamental;
      const bool is_folded = std::abs(unfolded) > length_ / 2;
      double expected = is_folded ? unfolded - length_ * nearest(unfolded / length_) : unfolded;
      if (is_real_) expected = std::abs(expected);
      const std::size_t line = nearest_to(expected, place);
      const auto is_same = [&](const Member& member) { return member.line == line; };
      const double miss = places_[place] - expected;
      const double allowed =
          std::sqrt(square(order * tolerance) + square(tolerance_of(lines_[line])));
      // Where the rate is a multiple of the fundamental, an alias lies on a lower order.
      const double lower = nearest(expected / family.fundamental);
      if (lower < order && std::abs(expected - lower * family.fundamental) < allowed) continue;
      // What rings down is no harmonic of what does not.
      const bool differs = lines_[founder].kind == Kind::kSteady && lines_[line].decay > 1;
      if (std::abs(miss) > allowed || differs || lines_[line].harmonic != 0 ||
          std::any_of(family.members.begin(), family.members.end(), is_same))
        continue;

      // A line falls this near to some multiple by chance, and each stronger one might have.
      const double spacing =
          is_folded ? length_ / 2 / (highest + kFirstGap) : std::abs(family.fundamental);
      const double rank =
          static_cast<double>(line + 1) / static_cast<double>(family.members.size());
      const bool are_followed = lines_[line].course && lines_[founder].course;
      const double least =
          are_followed
              ? kSigmas * std::hypot(lines_[line].errors.frequency,
                                     order * lines_[founder].errors.frequency / founder_order)
              : allowed / 7;
      const double chance = 2 * (lines_[line].is_mode ? allowed : std::max(std::abs(miss), least)) /
                            spacing * std::max(1.0, rank);
      if (chance > 0.2 || (is_folded && line < founder)) continue;
      family.evidence -= std::log(chance);
      family.members.push_back({line, order});
      highest = std::max(highest, order);
      if (is_folded) continue;
      family.fundamental += miss / order * square(order * tolerance / allowed);
      tolerance = std::min(tolerance, tolerance_of(lines_[line]) / order);
    }
    const auto is_strangers_sideband = [&](const Member& member) {
      const auto is_carrier = [&](const Member& other) {
        return other.line == carriers_[member.line];
      };
      // Among faint lines some pair lies evenly about a third by chance.
      return lines_[member.line].amplitude > kSizeable * lines_[founder].amplitude &&
             std::none_of(family.members.begin(), family.members.end(), is_carrier);
    };
    const Index strangers =
        std::count_if(family.members.begin(), family.members.end(), is_strangers_sideband);
    return 3 * strangers < static_cast<Index>(family.members.size()) ? family : Family{};
  }

  /// The orders that a line may have: the first few, and those that the gaps beside it suggest.
  [[nodiscard]] std::set<int> orders_for(std::size_t founder) const {
    std::set<int> orders;
    for (int order = 1; order <= kFirstGap + 1; ++order) orders.insert(order);
    const Index place = std::find(rising_.begin(), rising_.end(), founder) - rising_.begin();
    const Span near = Span::around(place, 3).within({0, static_cast<Index>(rising_.size()) - 1});
    for (Index i = near.first; i < near.last; ++i) {
      const double gap = lines_[rising_[i + 1]].frequency - lines_[rising_[i]].frequency;
      const double order = std::round(std::abs(lines_[founder].frequency.value()) / gap);
      if (order >= 1 && order <= kHighestFounder) orders.insert(static_cast<int>(order));
    }
    return orders;
  }

 private:
  /// Two lines of like size, that lie at the same distance from a stronger one.
  void find_sidebands() {
    carriers_ = rising_;
    std::sort(carriers_.begin(), carriers_.end());
    for (std::size_t carrier = std::min(lines_.size(), kMostFounders); carrier-- > 0;) {
      std::size_t place = 0;
      for (auto line = rising_.rbegin(); line != rising_.rend() && *line != carrier; ++line) {
        const Line& upper = lines_[*line];
        const double gap = upper.frequency - lines_[carrier].frequency;
        const std::size_t other = nearest_to(lines_[carrier].frequency.value() - gap, place);
        const Line& lower = lines_[other];
        const double allowed =
            std::hypot(tolerance_of(upper), tolerance_of(lower), 2 * tolerance_of(lines_[carrier]));
        if (std::min(*line, other) > carrier && allowed < 4 * kChance * gap &&
            std::abs(lines_[carrier].frequency - lower.frequency - gap) < allowed &&
            std::min(upper.power(), lower.power()) >
                kUnsteadyShare * std::max(upper.power(), lower.power()))
          carriers_[*line] = carriers_[other] = carrier;
      }
    }
  }

  /// The search begins at `place`, and leaves it at the line.
  [[nodiscard]] std::size_t nearest_to(double frequency, std::size_t& place) const {
    while (place + 1 < places_.size() && places_[place] + places_[place + 1] <= 2 * frequency)
      ++place;
    while (place > 0 && places_[place - 1] + places_[place] > 2 * frequency) --place;
    return rising_[place];
  }

  const std::vector<Line>& lines_;
  double length_;
  bool is_real_;
  std::vector<std::size_t> rising_;
  std::vector<double> places_;         // of those
  std::vector<std::size_t> carriers_;  // of each line that is a sideband; else itself
};

/// Partials that vary sound at different times, so each counts by its power and not by its error.
double fundamental_of(const Family& family, const std::vector<Line>& lines, Index length) {
  double miss = 0;
  double weights = 0;
  for (const auto& [index, order] : family.members) {
    const Line& line = lines[index];
    if (line.is_mode) return family.fundamental;
    if (2 * std::abs(order * family.fundamental) > static_cast<double>(length)) continue;
    miss += line.power() * (line.frequency.value() / order - family.fundamental);
    weights += line.power();
  }
  return weights > 0 ? family.fundamental + miss / weights : family.fundamental;
}

}  // namespace

void find_families(std::vector<Line>& lines, Index length, bool is_real) {
  for (Line& line : lines) line.harmonic = 0;
  const Matcher matcher(lines, length, is_real);
  for (std::size_t founder = 0; founder < std::min(lines.size(), kMostFounders); ++founder) {
    if (lines[founder].harmonic != 0) continue;
    const auto sizeable = [&](const Family& family) {
      return static_cast<std::size_t>(
          std::count_if(family.members.begin(), family.members.end(), [&](const Member& member) {
            const Line& line = lines[member.line];
            // A wide line matches some alias too easily to count. The notes of a scale are near
            // multiples too, and a resonance has no phase to tell them from harmonics.
            const bool is_folded =
                2 * std::abs(member.order * family.fundamental) > static_cast<double>(length);
            return line.amplitude > kSizeable * lines[founder].amplitude &&
                   (line.is_mode || (!is_folded && line.kind != Kind::kResonance));
          }));
    };
    Family best;
    for (const int order : matcher.orders_for(founder)) {
      Family family = matcher.grow(founder, order);
      int divisor = 0;
      bool has_fundamental = false;
      for (const Member& member : family.members) {
        divisor = std::gcd(divisor, member.order);
        has_fundamental = has_fundamental || member.order == 1;
      }
      family.evidence -= std::log(static_cast<double>(founder + 1) * order);
      // A lower fundamental must account for lines of some size that the founder itself does not.
      const std::size_t gained = sizeable(family) - std::min(sizeable(family), sizeable(best));
      const bool is_whole =
          order == 1 ||
          (has_fundamental ? gained > 0 && (order < kHighOrder || has_neighbours(family))
                           : gained >= kMembersWithoutFundamental + (order < kHighOrder ? 0 : 1) &&
                                 has_neighbours(family));
      if (divisor == 1 && is_whole && family.evidence > std::max(best.evidence, -std::log(kChance)))
        best = std::move(family);
    }
    const double fundamental = fundamental_of(best, lines, length);
    for (const Member& member : best.members) {
      lines[member.line].harmonic = member.order;
      lines[member.line].fundamental = fundamental;
    }
  }
}

}  // namespace dsft::lines
