#include "dsft/peel/bank/meter.hpp"

#include <algorithm>
#include <cmath>

namespace dsft {

void Meter::reset() {
  const Index count = shape_.buckets();
  power_.reserve(count + 2 * Buckets::kBlock);
  std::fill_n(crowds_.reserve(count), count, std::uint8_t{0});
  std::fill_n(by_band_.reserve(Index{kRows} * shape_.bands), Index{kRows} * shape_.bands, 0.0);
  load_per_bin_ = shape_.bands / shape_.resolution() / shape_.shifts / 2;
  powered_ = measured_ = searched_ = 0;
}

Reading Meter::read(Index slot) const {
  const Probe& seen = buckets_.probe(slot);
  const Index bucket = buckets_.left_of(slot);
  const Index left = bucket & (shape_.bands - 1);
  const Index right = (left + 1) & (shape_.bands - 1);
  // What the two weights make of a power that both buckets hold.
  const double weight = seen.left + seen.right;
  const double gain =
      square(weight) - 2 * (1 - shape_.window->correlation) * seen.left * seen.right;
  const double expected = gain * (row(kMean)[left] + row(kMean)[right]) / 2;
  const double least = tuning::kLeastNoise * (square(seen.left) * row(kFloor)[left] +
                                              square(seen.right) * row(kFloor)[right]);
  const double variance = seen.scatter < tuning::kImpossibleScatter * least
                              ? expected
                              : std::clamp(expected, tuning::kLeastScatter * seen.scatter,
                                           tuning::most_scatter(shape_.shifts) * seen.scatter);
  // Each fitted bin takes up some of the band's freedom, and so hides some of its error.
  const double crowd = (crowds_[bucket] - 2) * buckets_.ring().share_per_shift;
  const double freedom =
      std::max(tuning::kLeastFreedom, 1 - std::max({row(kLoad)[left], row(kLoad)[right], crowd}));
  return {{seen.mean_real, seen.mean_imag},
          std::max(variance, least) * buckets_.ring().share_per_shift / square(freedom)};
}

void Meter::update_power(Context& context) {
  if (buckets_.last_change() < powered_) return;
  const Index blocks = buckets_.ring().count / Buckets::kBlock;
  constexpr Index kTaskBlocks = kTaskValues / Buckets::kBlock;
  kernels_ = &context.kernels;
  context.team.run(ceil_div(blocks, kTaskBlocks), powered_ == 0 && shape_.values() >= kSharedValues,
                   [&](Index task, int) {
                     kernels_->bucket_power(buckets_.ring(),
                                            {buckets_.stamps(), powered_, task * kTaskBlocks,
                                             std::min(blocks, (task + 1) * kTaskBlocks)},
                                            power());
                   });
  power()[-1] = power()[buckets_.ring().count - 1];
  power()[buckets_.ring().count] = power()[0];
  powered_ = buckets_.last_change() + 1;
}

void Meter::measure(Context& context) {
  if (buckets_.last_change() < measured_) return;
  update_power(context);
  measured_ = powered_;

  double* const peaks = row(kScratch);
  Levels& all = levels_ = Levels{};
  // In two halves: when the shifts agree by luck, a fitted bin empties its bucket and its half's
  // harmonic mean.
  const Index half = shape_.nodes / 2;
  double* const upper = peaks + shape_.bands;
  const Index bands = shape_.bands;
  context.team.run(2, shape_.buckets() >= kSharedValues, [&](Index task, int) {
    task == 0 ? kernels_->band_sums(power(), half, shape_.bands, kTinyPower, row(kMean),
                                    row(kNoise), peaks)
              : kernels_->band_sums(power() + half * bands, shape_.nodes - half, shape_.bands,
                                    kTinyPower, upper, upper + bands, upper + 2 * bands);
  });
  const auto rows = static_cast<double>(shape_.nodes);

  all.quietest_noise = kInfinity;
  for (int band = 0; band < shape_.bands; ++band) {
    const double mean = row(kMean)[band] = (row(kMean)[band] + upper[band]) / rows;
    row(kFloor)[band] = std::min(mean, rows / 2 / std::min(row(kNoise)[band], upper[bands + band]));
    row(kNoise)[band] += upper[bands + band];
    peaks[band] = std::max(peaks[band], upper[2 * bands + band]);
    const double noise = row(kNoise)[band] =
        noise_under_peaks(mean, rows / row(kNoise)[band], shape_.shifts);
    all.loudest_mean = std::max(all.loudest_mean, mean);
    all.loudest_noise = std::max(all.loudest_noise, noise);
    all.loudest_floor = std::max(all.loudest_floor, row(kFloor)[band]);
    all.quietest_noise = std::min(all.quietest_noise, noise);
    all.average_noise += noise;
    all.energy += mean;
    all.peak = std::max(all.peak, peaks[band]);
    all.limit = std::max(all.limit, limit_under(peaks[band], noise, mean, shape_.shifts));
  }
  all.average_noise /= shape_.bands;
  // With few nodes, chance alone makes some band loud.
  all.is_concentrated =
      all.loudest_noise > tuning::kConcentration * (1 + 3 / std::sqrt(rows)) * all.average_noise;
  all.energy *= shape_.resolution() / shape_.bands;
  all.limit /= shape_.window->worst_gain;
}

Index Meter::list_peaks(Index end, double least_power, Time since, Index* peaks) const {
  double* const thresholds = row(kScratch);
  for (int band = 0; band < shape_.bands; ++band) {
    thresholds[band] = std::max(least_power, tuning::kAttemptSnr * row(kNoise)[band]);
  }
  return kernels_->list_peaks(power(),
                              {buckets_.stamps(), since, 0, ceil_div(end, Buckets::kBlock)},
                              thresholds, shape_.bands, peaks);
}

Index Meter::find_new_peaks(Context& context, Index end, double least_power, Time now,
                            Buffer<Index>& peaks) {
  if (buckets_.last_change() < searched_) return 0;
  update_power(context);
  return list_peaks(end, least_power, std::exchange(searched_, now),
                    peaks.reserve(end / 2 + 2 * Buckets::kBlock));
}

Index Meter::count_peaks(double least_power) const {
  return list_peaks(buckets_.ring().count, least_power, 0, nullptr);
}

}  // namespace dsft
