#include "dsft/lines/observe/comb.hpp"

#include <algorithm>

#include "dsft/core/primes.hpp"

namespace dsft::lines {
namespace {

constexpr double kLargestRatio = 7;

// The last shift, as a share of the step.
constexpr double kLeastLastShift = 0.55;
constexpr double kMostLastShift = 0.8;

}  // namespace

Index Comb::rungs_for(Index length, Index block, Index teeth) {
  const double range =
      kMostLastShift * static_cast<double>(length) / static_cast<double>(teeth * block);
  return 2 + std::max<Index>(
                 1, static_cast<Index>(std::ceil(std::log(range) / std::log(kLargestRatio))));
}

Comb Comb::draw(Index length, Index block, Index teeth, Index spots, Random& random) {
  const Index rungs = rungs_for(length, block, teeth);
  const double share = kLeastLastShift + (kMostLastShift - kLeastLastShift) * random.uniform();
  const Index room = length - block;
  // A factor that the step shared with a signal's period would fold its lines onto each other.
  const Index step = next_prime(
      static_cast<Index>(static_cast<double>(room) / (static_cast<double>(teeth - 1) + share)));
  teeth = std::min(teeth, (room - step / 2) / step + 1);
  const Index last =
      std::min(room - (teeth - 1) * step, static_cast<Index>(share * static_cast<double>(step)));
  const double ratio = std::pow(static_cast<double>(last) / static_cast<double>(block),
                                1 / static_cast<double>(rungs - 2));
  Comb comb{length, block, teeth, step, {0}, {}};
  for (Index rung = 1; rung + 1 < rungs; ++rung) {
    const double shift =
        static_cast<double>(block) * std::pow(ratio, static_cast<double>(rung - 1));
    comb.shifts.push_back(static_cast<Index>(shift * (1 + 0.1 * random.uniform())));
  }
  comb.shifts.push_back(last);
  for (Index spot = 0; spot < spots; ++spot) {
    const Index stretch = (length - block) / spots;
    comb.spots.push_back(spot * stretch + random.below(stretch + 1));
  }
  return comb;
}

std::vector<Index> Comb::starts() const {
  std::vector<Index> starts;
  for (const Index shift : shifts) {
    for (Index tooth = 0; tooth < teeth; ++tooth) starts.push_back(shift + tooth * step);
  }
  starts.insert(starts.end(), spots.begin(), spots.end());
  return starts;
}

Frequency Comb::unfold(Index fold, double turn) const {
  const Wide product = static_cast<Wide>(std::abs(fold)) * static_cast<Wide>(length);
  const Frequency whole{static_cast<Index>(product / static_cast<Wide>(step)),
                        static_cast<double>(static_cast<Index>(product % static_cast<Wide>(step))) /
                            static_cast<double>(step)};
  return (fold < 0 ? -whole : whole) +
         turn * static_cast<double>(length) / static_cast<double>(step);
}

void Comb::follow(const Mode& mode, Complex* out) const {
  const Complex turn = mode.after(step, length);
  for (const Index shift : shifts) {
    *out++ = mode.after(shift, length);
    for (Index tooth = 1; tooth < teeth; ++tooth, ++out) *out = times(out[-1], turn);
  }
}

}  // namespace dsft::lines
