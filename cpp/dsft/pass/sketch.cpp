#include "dsft/pass/sketch.hpp"

#include <algorithm>

#include "dsft/core/random.hpp"

namespace dsft {
namespace {

// A weight is the product of one for the block's group and one for its place in it, so that the
// weights of all blocks need not be visited for each bin.
constexpr Index kGroup = 256;

/// Of mean 0 and mean square 1, and never near 0.
double weight_of(Index number) {
  const double u = 2 * Random(static_cast<std::uint64_t>(number)).uniform() - 1;
  return (u + (u < 0 ? -1 : 1)) * 0.6546536707079771;
}

double weight_in_group(Index block) { return weight_of(-1 - block % kGroup); }

/// The sum of weight(i) times exp(2 pi i step i), for i up to `count`.
template <class Weight>
Complex weighted_sum(const Kernels& kernels, Ratio step, Index count, const Weight& weight) {
  Complex sum;
  Complex phasors[kGroup];
  for (Index first = 0; first < count; first += kGroup) {
    kernels.phasors(step, first, kGroup, phasors);
    for (Index i = first; i < std::min(count, first + kGroup); ++i)
      sum += weight(i) * phasors[i - first];
  }
  return sum;
}

}  // namespace

void add_to_sketch(const double* parts, bool is_real, Index start, Index count, double scale,
                   Complex* sketch) {
  for (const Index end = start + count; start < end;) {
    const Index block = start / kSketchWidth;
    const Index run = std::min(end, (block + 1) * kSketchWidth) - start;
    const double weight = scale * weight_of(block / kGroup) * weight_in_group(block);
    auto* cells = reinterpret_cast<double*>(sketch + start % kSketchWidth);
    if (is_real) {
      for (Index i = 0; i < run; ++i) cells[2 * i] += weight * parts[i];
    } else {
      for (Index i = 0; i < 2 * run; ++i) cells[i] += weight * parts[i];
    }
    parts += is_real ? run : 2 * run;
    start += run;
  }
}

void subtract_from_sketch(const Kernels& kernels, const Tone& tone, Index length, Complex* sketch) {
  const auto step = [&](Index samples) {
    return Ratio::of(mul_mod(tone.index, samples % length, length), length);
  };
  const auto phasor_at = [&](Index sample) {
    Complex phasors[kPack];
    kernels.phasors(step(1), sample, kPack, phasors);
    return phasors[0];
  };
  const auto in_group = [&](Index blocks) {
    return weighted_sum(kernels, step(kSketchWidth), blocks, weight_in_group);
  };
  const Index blocks = length / kSketchWidth;
  const Index groups = blocks / kGroup;
  const Complex whole =
      weighted_sum(kernels, step(kGroup * kSketchWidth), groups, weight_of) * in_group(kGroup) +
      weight_of(groups) * phasor_at(groups * kGroup * kSketchWidth) * in_group(blocks % kGroup);
  const Complex with_tail =
      whole + weight_of(groups) * weight_in_group(blocks) * phasor_at(blocks * kSketchWidth);
  Complex phasors[kSketchWidth];
  kernels.phasors(step(1), 0, kSketchWidth, phasors);
  const Complex values[2] = {tone.value * whole, tone.value * with_tail};
  for (Index i = 0; i < kSketchWidth; ++i)
    sketch[i] -= times(values[i < length % kSketchWidth ? 1 : 0], phasors[i]);
}

}  // namespace dsft
