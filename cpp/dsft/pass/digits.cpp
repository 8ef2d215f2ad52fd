#include "dsft/pass/digits.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "dsft/core/bit_cast.hpp"

namespace dsft {
namespace {

constexpr int kFractionBits = 52;
constexpr int kBitsBelowScatter = 3;

// No line that is measured reaches further from its peak, so the least power within this is noise.
constexpr Index kSpan = 256;

int exponent_of(double power) {
  return static_cast<int>(bit_cast<std::uint64_t>(power) >> kFractionBits);
}

double without_last_bits(double power, int count) {
  const std::uint64_t step = std::uint64_t{1} << count;
  return bit_cast<double>((bit_cast<std::uint64_t>(power) + step / 2) & ~(step - 1));
}

// Over noise F, a mean P of B blocks scatters by F / sqrt(B) at least. A line adds sqrt(P F / B),
// but only sqrt(P F) / B of that moves its frequency.
int bits_for_scatter(double power, double noise, int log_blocks) {
  const int above = exponent_of(power) - exponent_of(noise);
  return kBitsBelowScatter + (above + log_blocks + std::min(above, log_blocks) + 1) / 2;
}

// Neighbours must keep their order: a smooth slope would turn into stairs, and each into a peak.
int bits_for_order(const std::vector<double>& powers, std::size_t i) {
  double gap = powers[i];
  if (i > 0) gap = std::min(gap, std::abs(powers[i] - powers[i - 1]));
  if (i + 1 < powers.size()) gap = std::min(gap, std::abs(powers[i] - powers[i + 1]));
  return 1 + exponent_of(powers[i]) - exponent_of(gap);
}

}  // namespace

std::uint32_t halved(double power) {
  return static_cast<std::uint32_t>(bit_cast<std::uint64_t>(without_last_bits(power, 32)) >> 32U);
}

double doubled(std::uint32_t half) { return bit_cast<double>(std::uint64_t{half} << 32U); }

void round_to_noise(double* powers, Index count, Index blocks) {
  const std::vector<double> exact(powers, powers + count);
  std::vector<double> least;
  for (Index first = 0; first < count; first += kSpan)
    least.push_back(*std::min_element(powers + first, powers + std::min(first + kSpan, count)));
  const auto spans = static_cast<Index>(least.size());
  const auto log_blocks = static_cast<int>(std::ceil(std::log2(blocks)));
  for (Index span = 0; span < spans; ++span) {
    const double noise = std::min(
        {least[std::max<Index>(span - 1, 0)], least[span], least[std::min(span + 1, spans - 1)]});
    if (!std::isnormal(noise)) continue;
    for (Index i = span * kSpan; i < std::min((span + 1) * kSpan, count); ++i) {
      const int kept =
          std::max(bits_for_scatter(exact[i], noise, log_blocks), bits_for_order(exact, i));
      powers[i] = without_last_bits(exact[i], std::clamp(kFractionBits - kept, 0, kFractionBits));
    }
  }
}

}  // namespace dsft
