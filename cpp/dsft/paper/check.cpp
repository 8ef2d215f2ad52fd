#include "dsft/paper/check.hpp"

#include <algorithm>
#include <cmath>

#include "dsft/core/errors.hpp"
#include "dsft/peel/bank/bank_hash.hpp"

namespace dsft {
namespace {

constexpr int kShifts = 8;

// The check reads this share of what the method did, within these bounds, so that it stays cheap
// and yet sees about as deep.
constexpr Index kShareOfMethod = 8;
constexpr double kMostSamples = 1 << 20;
constexpr double kLeastResolutionPerBin = 2;

// A bin that the check cannot place within this share of its size is not returned.
constexpr double kLoosestError = 0.4;

constexpr double kErrorAtLargest = 0.1;  // of the rounding

}  // namespace

Index least_check_samples(Index max_samples) { return max_samples / (kShareOfMethod + 1); }

Findings check_independently(Context& context, Source& source, const Request& request,
                             std::vector<Tone> tones, Random& random) {
  Findings findings;
  SamplingOf<Source> sampling(context, source, random);
  BankHash bank(sampling);
  const KaiserShape& window = bank.window();
  const double share =
      std::min(kMostSamples, static_cast<double>(context.samples_read) / kShareOfMethod);
  const double resolution = std::max(kLeastResolutionPerBin * static_cast<double>(tones.size()),
                                     share / kShifts * window.efficiency);
  BankShape shape = bank.shape(window, resolution, kShifts, true);
  const Index samples_left = request.max_samples - context.samples_read;
  if (shape.samples() > samples_left) shape = bank.shrink(shape, samples_left);
  if (shape.nodes == 0) {
    findings.stop = Stop::kSampleLimit;
    return findings;
  }

  BankRound& round = bank.sample(shape);
  double largest_power = 0;
  const auto count = static_cast<Index>(tones.size());
  round.buckets.reserve_slots(count);
  for (Index slot = 0; slot < count; ++slot) {
    Tone& tone = tones[slot];
    tone.value *= sampling.scale;
    largest_power = std::max(largest_power, power_of(tone.value));
    round.buckets.place(slot, tone.index);
    round.buckets.subtract(slot, tone.value,
                           request.one_sided && has_twin(tone.index, source.length()), 2);
  }
  round.measure(context);
  const Levels& levels = round.levels();
  if (!std::isfinite(levels.energy + largest_power)) throw SignalOverflow();

  findings.rounding = source.rounding() * std::sqrt(std::max(largest_power, levels.peak));
  for (Index slot = 0; slot < count; ++slot) {
    const Reading left = round.read(slot);
    tones[slot].error = std::sqrt(power_of(left.value) + left.variance +
                                  square(kErrorAtLargest * findings.rounding));
  }
  findings.model = {std::move(tones),
                    request.one_sided,
                    levels.energy,
                    sampling.scale,
                    1 / static_cast<double>(shape.nodes),
                    shape.nodes * shape.shifts};
  findings.hidden_limit = levels.limit;
  findings.rtol = kLoosestError;
  if (findings.rounding == 0) findings.stop = Stop::kOnlyZeros;
  return findings;
}

}  // namespace dsft
