#include "dsft/peel/round.hpp"

#include <algorithm>
#include <cmath>

#include "dsft/core/spectrum.hpp"
#include "dsft/dft/batch_dft.hpp"

namespace dsft {
namespace {

// Keeps the reciprocals of empty buckets finite.
constexpr double kTinyPower = 1e-140;

constexpr double kImpossibleScatter = 0.05;

}  // namespace

void Round::sample(Context& context, Source& source, const RoundShape& shape, const Filter& filter,
                   Nodes& nodes, Random& random, double scale) {
  kernels_ = &context.kernels;
  shape_ = shape;
  length_ = source.length();
  const Index prime = shape.prime;
  const Index step = inverse_mod(prime, length_);
  ring_ = {values_.reserve(shape.values()),
           shape.buckets(),
           shape.shifts,
           Ratio::of(step, length_),
           phases_.data(),
           shape.window->gains.table(),
           1.0 / shape.shifts,
           1.0 / (shape.shifts - 1)};

  ladder_.draw(length_, ring_.count, shape.shifts, random);
  const Index origin = random.below(length_);
  std::array<Index, tuning::kMostShifts> origins{};
  for (int shift = 0; shift < shape.shifts; ++shift) {
    origins[shift] =
        add_mod(origin, mul_mod(ladder_.shift(shift, length_), step, length_), length_);
    phases_[shift] = Ratio::of(origins[shift], length_);
  }

  // Node r goes in row -r, since the sum over the nodes is an inverse DFT.
  nodes.reset(filter, length_, prime, shape.shifts);
  const double unit = 1 / static_cast<double>(prime);
  const Index back = mod(-step, length_);
  for (Index r = 0, whole = 0; r < prime; ++r, whole = add_mod(whole, back, length_)) {
    nodes.set(r == 0 ? 0 : prime - r, whole, static_cast<double>(r) * unit, origins.data());
  }
  apply_filter(context, source, filter, nodes, scale * unit / filter.taps, ring_.values);
  transform_columns(context, ring_.values, prime, Index{shape.bands} * shape.shifts);

  power_.reserve(ring_.count + 2 * kBlock);
  std::fill_n(stamps_.reserve(ring_.count / kBlock), ring_.count / kBlock, Time{0});
  std::fill_n(crowds_.reserve(ring_.count), ring_.count, std::uint8_t{0});
  last_change_ = powered_ = measured_ = searched_ = 0;
  slots_ = placed_ = 0;
  bins_per_bucket_ = static_cast<double>(length_) / static_cast<double>(ring_.count);
  misfit_allowed_ = square(std::min(tuning::kLargestMisfit, tuning::kMisfit / ladder_.ratio()));
  std::fill_n(by_band_.reserve(Index{kRows} * shape.bands), Index{kRows} * shape.bands, 0.0);
  load_per_bin_ = shape.bands / shape.information() / 2;
  leakage_ = shape.window->leaked_energy / shape.resolution();
}

void Round::rescale(double factor) {
  std::for_each(ring_.values, ring_.values + shape_.values(), [=](Complex& z) { z *= factor; });
  powered_ = measured_ = 0;
}

void Round::make_room(Index slots) {
  slots_ = 2 * slots;
  footprints_.reserve(slots_ * footprint_size(), placed_ * footprint_size());
  firsts_.reserve(slots_, placed_);
}

Reading Round::read(Index slot) const {
  const Probe seen = probe(slot);
  const Index left = (firsts_[slot] + kLeftOfBin) & (shape_.bands - 1);
  const Index right = (left + 1) & (shape_.bands - 1);
  // What the two weights make of a power that both buckets hold.
  const double weight = seen.left + seen.right;
  const double gain =
      square(weight) - 2 * (1 - shape_.window->correlation) * seen.left * seen.right;
  const double expected = gain * (row(kMean)[left] + row(kMean)[right]) / 2;
  const double least = tuning::kLeastNoise * (square(seen.left) * row(kFloor)[left] +
                                              square(seen.right) * row(kFloor)[right]);
  // Shifts that agree far better than the noise allows have met the same samples of a waveform.
  const double variance = seen.scatter < kImpossibleScatter * least
                              ? expected
                              : std::clamp(expected, tuning::kLeastScatter * seen.scatter,
                                           tuning::most_scatter(shape_.shifts) * seen.scatter);
  // Each fitted bin takes up some of the band's freedom, and so hides some of its error.
  const double crowd = (crowds_[on_ring(firsts_[slot] + kLeftOfBin)] - 2) * ring_.share_per_shift;
  const double freedom =
      std::max(tuning::kLeastFreedom, 1 - std::max({row(kLoad)[left], row(kLoad)[right], crowd}));
  return {{seen.mean_real, seen.mean_imag},
          std::max(variance, least) * ring_.share_per_shift / square(freedom)};
}

void Round::update_power(Team& team) {
  if (last_change_ < powered_) return;
  const Index blocks = ring_.count / kBlock;
  constexpr Index kTaskBlocks = kTaskValues / kBlock;
  team.run(ceil_div(blocks, kTaskBlocks), powered_ == 0 && shape_.values() >= kSharedValues,
           [&](Index task, int) {
             kernels_->bucket_power(ring_,
                                    {stamps_.data(), powered_, task * kTaskBlocks,
                                     std::min(blocks, (task + 1) * kTaskBlocks)},
                                    power());
           });
  power()[-1] = power()[ring_.count - 1];
  power()[ring_.count] = power()[0];
  powered_ = last_change_ + 1;
}

void Round::measure(Context& context) {
  if (last_change_ < measured_) return;
  update_power(context.team);
  measured_ = powered_;

  double* const peaks = row(kScratch);
  Levels& all = levels_ = Levels{};
  // In two halves: when the shifts agree by luck, a fitted bin empties its bucket and its half's
  // harmonic mean.
  const Index half = shape_.prime / 2;
  double* const upper = peaks + shape_.bands;
  const Index bands = shape_.bands;
  kernels_->band_sums(power(), half, shape_.bands, kTinyPower, row(kMean), row(kNoise), peaks);
  kernels_->band_sums(power() + half * bands, shape_.prime - half, shape_.bands, kTinyPower, upper,
                      upper + bands, upper + 2 * bands);
  const auto rows = static_cast<double>(shape_.prime);
  const double shifts = shape_.shifts;
  all.quietest_noise = kInfinity;
  for (int band = 0; band < shape_.bands; ++band) {
    const double mean = row(kMean)[band] = (row(kMean)[band] + upper[band]) / rows;
    row(kFloor)[band] = std::min(mean, rows / 2 / std::min(row(kNoise)[band], upper[bands + band]));
    row(kNoise)[band] += upper[bands + band];
    peaks[band] = std::max(peaks[band], upper[2 * bands + band]);
    // Peaks barely move a harmonic mean, and for noise alone it is (S - 1) / S of the mean.
    const double noise = row(kNoise)[band] =
        std::min(mean, rows / row(kNoise)[band] * shifts / (shifts - 1));
    all.loudest_mean = std::max(all.loudest_mean, mean);
    all.loudest_noise = std::max(all.loudest_noise, noise);
    all.quietest_noise = std::min(all.quietest_noise, noise);
    all.average_noise += noise;
    all.energy += mean;
    all.peak = std::max(all.peak, peaks[band]);
    all.limit = std::max(all.limit, std::sqrt(peaks[band] - tuning::kNoiseCredit * noise) +
                                        tuning::kDetectionMargin * std::sqrt(mean / (2 * shifts)));
  }
  all.average_noise /= shape_.bands;
  all.energy *= shape_.resolution() / shape_.bands;
  all.limit /= shape_.window->worst_gain;
}

Index Round::list_peaks(Index end, double least_power, Time since, Index* peaks) const {
  double* const thresholds = row(kScratch);
  for (int band = 0; band < shape_.bands; ++band) {
    thresholds[band] = std::max(least_power, tuning::kAttemptSnr * row(kNoise)[band]);
  }
  return kernels_->list_peaks(power(), {stamps_.data(), since, 0, ceil_div(end, kBlock)},
                              thresholds, shape_.bands, peaks);
}

Index Round::find_new_peaks(Index end, double least_power, Time now, Team& team,
                            Buffer<Index>& peaks) {
  if (last_change_ < searched_) return 0;
  update_power(team);
  return list_peaks(end, least_power, std::exchange(searched_, now),
                    peaks.reserve(end / 2 + 2 * kBlock));
}

Index Round::count_peaks(double least_power) const {
  return list_peaks(ring_.count, least_power, 0, nullptr);
}

}  // namespace dsft
