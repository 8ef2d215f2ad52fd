#include "dsft/peel/fold/fold_round.hpp"

#include "dsft/core/scaling.hpp"
#include "dsft/peel/costs.hpp"
#include "dsft/peel/fold/sampler.hpp"
#include "dsft/peel/tuning.hpp"

namespace dsft {
namespace {

// The colour is measured on about this many buckets, and on more of a large fold.
constexpr Index kBucketsForColour = 64;

}  // namespace

RoundShape shape_of(const FoldShape& fold) {
  const Index values = fold.buckets * fold.shifts();
  const auto buckets = static_cast<double>(fold.buckets);
  RoundShape shape{fold.buckets,
                   fold.buckets,
                   fold.shifts(),
                   values,
                   values * Index{sizeof(Complex)},
                   buckets,
                   buckets * fold.taps,
                   cost_of_visit_to_fold(fold.shifts())};
  shape.can_beat = true;
  return shape;
}

Index FoldRound::bytes() const {
  return values_.bytes() + energies_.bytes() + stamps_.bytes() + crowds_.bytes() + places_.bytes() +
         footprints_.bytes() + scratch_.bytes() + fitted_.bytes();
}

bool FoldRound::sample(const SamplingOf<Source>& sampling, const FoldShape& fold,
                       double most_noise) {
  Context& context = sampling.context;
  kernels_ = &context.kernels;
  fold_ = fold;
  shape_ = shape_of(fold);
  length_ = sampling.source.length();
  is_real_ = sampling.source.is_real();
  rounding_ = sampling.source.rounding();
  held_ = is_real_ ? fold.buckets / 2 + 1 : fold.buckets;
  power_per_energy_ = 1 / (square(shape_.resolution) * shape_.shifts);
  most_noise_ = most_noise / shape_.resolution;
  last_change_ = measured_ = searched_ = 0;
  exact_noise_ = 0;
  shifts_.draw(length_, fold, sampling.random);

  const Index padding = Index{kPack} * shape_.shifts;
  Complex* const values = values_.reserve(shape_.samples + padding);
  std::fill_n(values + shape_.samples, padding, 0.0);
  buckets_ = shifts_.over(values);
  fill_fold(context, sampling.source, fold, shifts_, values);
  kernels_->fold_energies(buckets_, round_up(held_, kPack), energies_.reserve(held_ + kPack));
  std::fill_n(stamps_.reserve(held_), held_, Time{0});
  std::fill_n(crowds_.reserve(held_), held_, std::uint8_t{0});
  measure(context);
  return is_safe_power(levels_.peak) && std::isfinite(levels_.energy);
}

void FoldRound::reserve_slots(Index count, Index kept) {
  const Index size = kPack + fold_.rungs;
  places_.reserve(count, kept);
  footprints_.reserve((count + kPadding) * size, kept * size);
}

void FoldRound::take_out(Context& context, const Bins& bins, Index first_slot) {
  constexpr Index kAtOnce = 64;
  reserve_slots(bins.size(), first_slot);
  const double per_bucket = 1 / shape_.resolution;  // a division takes longer
  for (Index first = first_slot; first < bins.size(); first += kAtOnce) {
    const Index count = std::min(kAtOnce, bins.size() - first);
    Index held[kAtOnce] = {};
    for (Index i = 0; i < count; ++i) {
      const Index k = bins.all[first + i].index;
      const auto turns = static_cast<Index>((static_cast<double>(k) + 0.5) * per_bucket);
      const Index bucket = k - turns * fold_.buckets;
      const bool is_mirrored = bucket >= held_;
      held[i] = is_mirrored ? length_ - k : k;
      places_[first + i] = {
          static_cast<std::int32_t>(is_mirrored ? fold_.buckets - bucket : bucket), is_mirrored};
    }
    context.kernels.place_in_fold(buckets_, held, round_up(count, kPadding), footprint(first));
    for (Index slot = first; slot < first + count; ++slot) {
      if (is_large() && slot + kSlotsAhead < first + count) prefetch(slot + kSlotsAhead);
      if (bins.all[slot].alive) occupy(slot, bins.all[slot], bins.clock);
    }
  }
}

/// Counts a placed bin against its bucket, and subtracts it.
void FoldRound::occupy(Index slot, const Bin& bin, Time now) {
  const Index bucket = places_[slot].bucket;
  crowds_[bucket] =
      std::min(UINT8_MAX, crowds_[bucket] + (bin.has_twin && holds_twins(bucket) ? 2 : 1));
  correct(slot, bin.value, bin.has_twin, now);
}

void FoldRound::correct(Index slot, Complex change, bool twin, Time now) {
  const auto [bucket, is_mirrored] = places_[slot];
  const Complex value = (is_mirrored ? std::conj(change) : change) * shape_.resolution;
  energies_[bucket] = kernels_->subtract_in_fold(buckets_, bucket, footprint(slot), value.real(),
                                                 value.imag(), twin && holds_twins(bucket));
  stamps_[bucket] = last_change_ = now;
}

void FoldRound::prefetch(Index slot) const {
  const Complex* values = &values_[Index{places_[slot].bucket} * shape_.shifts];
  for (Index i = 0; i < shape_.shifts; i += kPack) __builtin_prefetch(values + i, 1);
}

void FoldRound::mark_news(Query* first, Query* last, bool if_loud) const {
  const double least = if_loud ? loud_energy_ : -1;
  for (Query* query = first; query < last; ++query) {
    const Index bucket = places_[query->slot].bucket;
    if (energies_[bucket] > least && stamps_[bucket] > query->since) query->has_news = true;
  }
}

Reading FoldRound::read(Index slot) const {
  const auto [bucket, is_mirrored] = places_[slot];
  const double shifts = shape_.shifts;
  // Each bin of a bucket hides some of the others' errors.
  const double freedom = shifts - 2 * (crowds_[bucket] - 1);
  if (freedom <= 0) return {0, kInfinity};
  Complex sum;
  kernels_->probe_in_fold(buckets_, bucket, footprint(slot), sum);
  const Complex value = sum * (power_per_energy_ * shape_.resolution);
  const double scatter = energies_[bucket] * power_per_energy_ - power_of(value);
  // One run takes a close neighbour for the bin itself, and then shows no scatter.
  const bool is_one_run = fold_.rungs == 1;
  const double noise = levels_.average_noise;
  const double mean = levels_.loudest_mean;
  const double usual =
      is_one_run ? mean
                 : std::max(noise, std::min(mean, tuning::most_scatter(fold_.rungs) * scatter));
  // What is not noise is other bins, which the taps do not average out.
  const double others = std::max(0.0, std::max(scatter, usual) - tuning::kLuckyNoise * noise);
  return {is_mirrored ? std::conj(value) : value,
          (colour_ * usual + fold_.taps * others) / freedom};
}

void FoldRound::measure(Context& /*context*/) {
  if (last_change_ < measured_) return;
  measured_ = last_change_ + 1;
  const double* const energies = energies_.data();
  auto [sum, inverse, peak] = sum_powers(*kernels_, energies, held_);
  if (is_real_) sum += sum - energies[0] - (holds_twins(held_ - 1) ? energies[held_ - 1] : 0);

  const double mean = sum * power_per_energy_ / shape_.resolution;
  const double noise = noise_under_peaks(
      mean, static_cast<double>(held_) / inverse * power_per_energy_, shape_.shifts);
  peak *= power_per_energy_;
  levels_ = {mean,
             noise,
             noise,
             noise,
             noise,
             peak,
             mean * shape_.resolution,
             limit_under(peak, noise, mean, shape_.shifts)};
  loud_energy_ = tuning::kAttemptSnr * std::min(most_noise_, noise) / power_per_energy_;
  if (exact_noise_ == 0) exact_noise_ = square(tuning::kNoiseInRounding * rounding_) * peak;
  colour_ = fold_.is_scattered || noise < exact_noise_ ? 1 : colour();
  // Taps are scattered where they would show that.
  levels_.is_concentrated = fold_.is_scattered || colour_ > tuning::kConcentration;
}

double FoldRound::colour() const {
  const Index step = std::min(ceil_div(held_, kBucketsForColour), kBucketsForColour / 2);
  double energy = kTinyPower;
  double squares = square(kTinyPower);
  Complex by_lag[kPack];
  for (Index bucket = 0; bucket < held_; bucket += step) {
    double own = 0;
    const Complex* run = &values_[bucket * shape_.shifts];
    for (Index tap = 0; tap < kPack; ++tap) {
      own += power_of(run[tap]);
      for (Index lag = 1; lag <= tap; ++lag)
        by_lag[lag] += times(run[tap], std::conj(run[tap - lag]));
    }
    energy += own;
    squares += square(own);
  }
  double most = 1;
  for (Index lag = 1; lag < kPack; ++lag) most += 2 * std::sqrt(power_of(by_lag[lag])) / energy;
  // Chance alone gives this much.
  return std::max(1.0, most - 2 * std::sqrt(squares) / energy);
}

std::vector<Index> FoldRound::loud_buckets(double least_power) const {
  const double least = std::max(least_power / power_per_energy_, loud_energy_);
  std::vector<Index> loud;
  for (Index bucket = 0; bucket < held_; ++bucket) {
    if (energies_[bucket] <= least) continue;
    loud.push_back(bucket);
    if (is_real_ && !holds_twins(bucket)) loud.push_back(fold_.buckets - bucket);
  }
  return loud;
}

double FoldRound::hidden_bins(double least_power) const {
  return tuning::kBinsPerPeak * static_cast<double>(loud_buckets(least_power).size());
}

}  // namespace dsft
