#include "dsft/lines/families.hpp"

#include <algorithm>
#include <numeric>

namespace dsft {
namespace {

constexpr double kChance = 0.005;

// Unrelated round numbers are multiples of each other too, so a family may skip only so many
// orders.
constexpr int kFirstGap = 7;
constexpr std::size_t kMostFounders = 64;
constexpr int kHighestOrder = 100000;

// A fundamental may be missing if this many of its harmonics are there.
constexpr int kLargestDivisor = 3;
constexpr std::size_t kMembersWithoutFundamental = 3;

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

double tolerance_of(const Line& line) {
  const bool is_width = line.errors.phase >= kPi && line.kind != Kind::kSteady;
  return (is_width ? 0.7 : 4) * line.errors.frequency + kLeastTolerance +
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
  }

  /// The family in which this line has this order.
  [[nodiscard]] Family grow(std::size_t founder, int founder_order) const {
    Family family{{{founder, founder_order}}, lines_[founder].frequency.value() / founder_order, 0};
    double tolerance = tolerance_of(lines_[founder]) / founder_order;
    int highest = founder_order;
    for (int order = 1; order <= std::min(highest + kFirstGap + highest / 2, kHighestOrder);
         ++order) {
      if (order == founder_order) continue;
      const double unfolded = order * family.fundamental;
      double expected = std::remainder(unfolded, length_);
      if (is_real_) expected = std::abs(expected);
      const std::size_t line = nearest_to(expected);
      const auto is_same = [&](const Member& member) { return member.line == line; };
      const double allowed = std::hypot(order * tolerance, tolerance_of(lines_[line]));
      const double miss = lines_[line].frequency.value() - expected;
      if (std::abs(miss) > allowed || lines_[line].harmonic != 0 ||
          std::any_of(family.members.begin(), family.members.end(), is_same))
        continue;

      // A line falls this near to some multiple by chance, and each stronger one might have.
      const bool is_folded = std::abs(unfolded) > length_ / 2;
      const double spacing =
          is_folded ? length_ / 2 / (highest + kFirstGap) : std::abs(family.fundamental);
      const double rank =
          static_cast<double>(line + 1) / static_cast<double>(family.members.size());
      const double chance = 2 * allowed / spacing * std::max(1.0, rank);
      if (chance > 0.2 || (is_folded && line < founder)) continue;
      family.evidence -= std::log(chance);
      family.members.push_back({line, order});
      highest = std::max(highest, order);
      if (!is_folded && tolerance_of(lines_[line]) / order < tolerance) {
        tolerance = tolerance_of(lines_[line]) / order;
        family.fundamental += miss / order;
      }
    }
    return family;
  }

 private:
  [[nodiscard]] std::size_t nearest_to(double frequency) const {
    const auto distance = [&](std::size_t line) {
      return lines_[line].frequency.value() - frequency;
    };
    const auto above = std::partition_point(rising_.begin(), rising_.end(),
                                            [&](std::size_t line) { return distance(line) < 0; });
    if (above == rising_.begin()) return *above;
    return above == rising_.end() || -distance(above[-1]) < distance(*above) ? above[-1] : *above;
  }

  const std::vector<Line>& lines_;
  double length_;
  bool is_real_;
  std::vector<std::size_t> rising_;
};

}  // namespace

void find_families(std::vector<Line>& lines, Index length, bool is_real) {
  const Matcher matcher(lines, length, is_real);
  for (std::size_t founder = 0; founder < std::min(lines.size(), kMostFounders); ++founder) {
    if (lines[founder].harmonic != 0) continue;
    const auto sizeable = [&](const Family& family) {
      return static_cast<std::size_t>(
          std::count_if(family.members.begin(), family.members.end(), [&](const Member& member) {
            return lines[member.line].amplitude > kSizeable * lines[founder].amplitude;
          }));
    };
    Family best;
    for (int order = 1; order <= kFirstGap + 1; ++order) {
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
          (has_fundamental ? gained > 0
                           : order <= kLargestDivisor && gained >= kMembersWithoutFundamental);
      if (divisor == 1 && is_whole && family.evidence > std::max(best.evidence, -std::log(kChance)))
        best = std::move(family);
    }
    for (const Member& member : best.members) {
      lines[member.line].harmonic = member.order;
      lines[member.line].fundamental = best.fundamental;
    }
  }
}

}  // namespace dsft
