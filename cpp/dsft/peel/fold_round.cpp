#include "dsft/peel/fold_round.hpp"

#include "dsft/core/errors.hpp"
#include "dsft/dft/batch_dft.hpp"
#include "dsft/peel/prony.hpp"

namespace dsft {
namespace {

constexpr Index kBatch = 64;

// The nearest other bin of a bucket must fit this many standard deviations worse.
constexpr double kCertainty = 8;

template <int Value>
constexpr std::integral_constant<int, Value> kConstant{};

/// The fewest exponentials that fit, or 0. One and two are by far the most usual.
template <int Shifts>
int count_ratios(const Complex* values, double tolerance, Complex* ratios) {
  if (prony::find_ratios<Shifts>(values, kConstant<1>, tolerance, ratios)) return 1;
  if (prony::find_ratios<Shifts>(values, kConstant<2>, tolerance, ratios)) return 2;
  for (int count = 3; count <= Shifts / 2; ++count) {
    if (prony::find_ratios<Shifts>(values, count, tolerance, ratios)) return count;
  }
  return 0;
}

}  // namespace

/// Exponentials on their way to being bins. Those of one bucket are adjacent.
struct FoldRound::Batch {  // NOLINT(*-member-init): filled as far as used
  Index count = 0;
  Index buckets[kBatch];
  int sizes[kBatch];  // of the bucket, at its first
  double reals[kBatch];
  double imags[kBatch];
  Index bins[kBatch];
  double origin_reals[kBatch];
  double origin_imags[kBatch];
};

void FoldRound::sample(Context& context, Source& source, const FoldShape& shape) {
  shape_ = shape;
  length_ = source.length();
  is_real_ = source.is_real();
  const Index spacing = length_ / shape.buckets;
  by_origin_ = Ratio::of(shape.origin, length_);
  by_stride_ = Ratio::of(shape.stride, length_);
  inverse_stride_ = inverse_mod(shape.stride, spacing);
  open_.clear();

  const FftTable table = smooth_table(context, shape.buckets);
  const Index runs = shape.stride == 1 ? 1 : shape.shifts;
  Index* const starts = starts_.reserve(shape.buckets * runs);
  for (Index j = 0, node = shape.origin; j < shape.buckets;
       ++j, node = add_mod(node, spacing, length_)) {
    for (Index run = 0, at = node; run < runs; ++run, at = add_mod(at, shape.stride, length_))
      starts[table.rows[j] * runs + run] = at;
  }
  const Windows windows{starts, shape.buckets * runs, shape.shifts / runs};
  Complex* const values = values_.reserve(shape.samples());
  source.read(windows, values);
  context.samples_read += shape.samples();
  merge_columns(context, table, values, shape.shifts);
  if (std::all_of(values, values + shape.shifts, is_finite)) return;  // every sample is in those
  source.read(windows, values);
  if (!std::all_of(values, values + shape.samples(), is_finite))
    reject_non_finite(windows, values, length_);
  std::fill_n(values, shape.samples(), kInfinity);
}

double FoldRound::measure() {
  double* const powers = powers_.reserve(shape_.buckets);
  const double unit = 1 / square(static_cast<double>(shape_.buckets)) / shape_.shifts;
  double largest = 0;
  for (Index bucket = 0; bucket < shape_.buckets; ++bucket) {
    double sum = 0;
    for (const Complex *z = &values_[bucket * shape_.shifts], *end = z + shape_.shifts; z < end;
         z += kPack)
      sum += (power_of(z[0]) + power_of(z[1])) + (power_of(z[2]) + power_of(z[3]));
    largest = std::max(largest, powers[bucket] = sum * unit);
  }
  return largest;
}

double FoldRound::open_loud_buckets(double least_size) {
  const Index end = is_real_ ? shape_.buckets / 2 + 1 : shape_.buckets;
  open_.resize(end);
  Index loud = 0;
  double quiet_power = 0;
  for (Index bucket = 0; bucket < end; ++bucket) {
    const bool is_loud = powers_[bucket] > square(least_size);
    open_[loud] = bucket;
    loud += is_loud ? 1 : 0;
    quiet_power += is_loud ? 0 : powers_[bucket];
  }
  open_.resize(loud);
  noise_ = loud == end ? kInfinity
                       : quiet_power / static_cast<double>(end - loud) *
                             static_cast<double>(shape_.buckets);
  return noise_;
}

double FoldRound::open_energy() const {
  double sum = 0;
  for (const Index bucket : open_) {
    for (int shift = 0; shift < shape_.shifts; ++shift)
      sum += power_of(values_[bucket * shape_.shifts + shift]);
  }
  return sum / square(static_cast<double>(shape_.buckets)) / shape_.shifts;
}

void FoldRound::open_like(const FoldRound& finer) {
  noise_ = finer.noise_;
  for (const Index bucket : finer.open_) open_.push_back(open_bucket_of(bucket, shape_.buckets));
  std::sort(open_.begin(), open_.end());
  open_.erase(std::unique(open_.begin(), open_.end()), open_.end());
}

void FoldRound::take_out(Context& context, const Bins& bins, Index first_slot) {
  if (first_slot == bins.size()) return;
  std::vector<std::uint8_t> is_open(shape_.buckets);
  for (const Index bucket : open_) is_open[bucket] = 1;
  Batch batch;
  Complex values[kBatch];
  const double per_bucket = 1 / static_cast<double>(shape_.buckets);  // a division takes longer
  const auto subtract_batch = [&] {
    find_waves(context.kernels, batch);
    for (Index i = 0; i < batch.count; ++i) {
      Complex value = times(values[i], {batch.origin_reals[i], batch.origin_imags[i]});
      for (Complex *z = &values_[batch.buckets[i] * shape_.shifts], *end = z + shape_.shifts;
           z < end; ++z)
        *z -= std::exchange(value, times(value, {batch.reals[i], batch.imags[i]}));
    }
    batch.count = 0;
  };
  const auto add = [&](Index k, Complex value) {
    batch.bins[batch.count] = k;
    values[batch.count] = value * static_cast<double>(shape_.buckets);
    const auto turns = static_cast<Index>((static_cast<double>(k) + 0.5) * per_bucket);
    const Index bucket = batch.buckets[batch.count] = k - turns * shape_.buckets;
    batch.count += is_open[bucket];
    if (batch.count == kBatch) subtract_batch();
  };
  for (auto bin = bins.all.begin() + first_slot; bin != bins.all.end(); ++bin) {
    add(bin->index, bin->value);
    if (bin->has_twin) add(length_ - bin->index, std::conj(bin->value));
  }
  subtract_batch();
}

void FoldRound::search(Context& context, Bins& bins, double least_size) {
  const double tolerance = square(least_size * static_cast<double>(shape_.buckets));
  switch (shape_.shifts) {
    case 4: search_with<4>(context.kernels, bins, tolerance); break;
    case 8: search_with<8>(context.kernels, bins, tolerance); break;
    default: search_with<16>(context.kernels, bins, tolerance); break;
  }
}

template <int Shifts>
void FoldRound::search_with(const Kernels& kernels, Bins& bins, double tolerance) {
  Batch batch;
  std::size_t left = 0;
  const auto settle = [&] {
    name_bins(kernels, batch);
    for (Index first = 0; first < batch.count; first += batch.sizes[first]) {
      const int size = batch.sizes[first];
      const bool fits = size == 1   ? accept<Shifts>(batch, first, kConstant<1>, tolerance, bins)
                        : size == 2 ? accept<Shifts>(batch, first, kConstant<2>, tolerance, bins)
                                    : accept<Shifts>(batch, first, size, tolerance, bins);
      if (!fits) open_[left++] = batch.buckets[first];
    }
    batch.count = 0;
  };
  for (const Index bucket : open_) {
    const Complex* values = &values_[bucket * Shifts];
    Complex ratios[Shifts / 2];
    const int size = count_ratios<Shifts>(values, tolerance, ratios);
    if (size == 0) {
      open_[left++] = bucket;
      continue;
    }
    batch.sizes[batch.count] = size;
    for (int i = 0; i < size; ++i, ++batch.count) {
      batch.buckets[batch.count] = bucket;
      batch.reals[batch.count] = ratios[i].real();
      batch.imags[batch.count] = ratios[i].imag();
    }
    if (batch.count + Shifts / 2 > kBatch) settle();
  }
  settle();
  open_.resize(left);
}

/// Rounds each ratio to the nearest that a bin of its bucket has.
void FoldRound::name_bins(const Kernels& kernels, Batch& batch) const {
  const Index padded = round_up(batch.count, 2 * Index{kPack});
  for (Index i = batch.count; i < padded; ++i) batch.reals[i] = batch.imags[i] = 0;
  double angles[kBatch];
  kernels.angles_of(batch.reals, batch.imags, padded, angles);
  const Index spacing = length_ / shape_.buckets;
  for (Index i = 0; i < batch.count; ++i) {
    // Bin r + j B turns by j * stride / spacing more than bin r.
    const double past =
        angles[i] -
        static_cast<double>(static_cast<std::int64_t>(by_stride_.times(batch.buckets[i]))) *
            0x1p-64;
    auto j = static_cast<Index>(
        nearest((std::abs(past) <= 1 ? past : 0) * static_cast<double>(spacing)));
    j += j < 0 ? spacing : 0;
    j = shape_.stride == 1 ? mod(j, spacing) : mul_mod(j, inverse_stride_, spacing);
    batch.bins[i] = batch.buckets[i] + j * shape_.buckets;
  }
  find_waves(kernels, batch);
}

/// Each bin's exact ratio, and its phase at the origin.
void FoldRound::find_waves(const Kernels& kernels, Batch& batch) const {
  const Index padded = round_up(batch.count, 2 * Index{kPack});
  std::fill(batch.bins + batch.count, batch.bins + padded, 0);
  kernels.waves_of(by_stride_, batch.bins, padded, batch.reals, batch.imags);
  kernels.waves_of(by_origin_, batch.bins, padded, batch.origin_reals, batch.origin_imags);
}

template <int Shifts, class Count>
bool FoldRound::accept(const Batch& batch, Index first, Count count, double tolerance,
                       Bins& bins) const {
  Complex ratios[Shifts / 2];
  Complex values[Shifts / 2];
  const int size = std::min<int>(count, Shifts / 2);
  for (int i = 0; i < size; ++i) ratios[i] = {batch.reals[first + i], batch.imags[first + i]};
  const prony::Misfit misfit =
      prony::find_values<Shifts>(&values_[batch.buckets[first] * Shifts], ratios, size, values);
  const auto buckets = static_cast<double>(shape_.buckets);
  const double variance = (noise_ * buckets + misfit.power / Shifts) / misfit.least_pivot;
  const bool fits = misfit.power <= Shifts * tolerance && variance <= tolerance;  // and is no NaN
  if (!fits) return false;
  const double turn_to_next = 2 * kPi * buckets / static_cast<double>(length_);
  for (int i = 0; i < size; ++i) {
    if (!(power_of(values[i]) * square(turn_to_next) > square(kCertainty) * variance)) return false;
  }

  const bool holds_twins = is_real_ && !has_twin(batch.buckets[first], shape_.buckets);
  for (int i = 0; i < size; ++i) {
    Bin bin;
    bin.index = batch.bins[first + i];
    bin.value = prony::conj_times({batch.origin_reals[first + i], batch.origin_imags[first + i]},
                                  values[i]) *
                (1 / buckets);
    if (is_real_ && 2 * bin.index > length_) {
      if (holds_twins) continue;
      bin.index = length_ - bin.index;
      bin.value = std::conj(bin.value);
    }
    bin.has_twin = is_real_ && has_twin(bin.index, length_);
    if (is_real_ && !bin.has_twin) bin.value.imag(0);
    bin.variance = bin.cautious_variance = variance * square(1 / buckets);
    bin.confirmed = bin.settled = true;
    bins.add(bin);
  }
  return true;
}

}  // namespace dsft
