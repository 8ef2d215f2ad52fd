#include "dsft/peel/bank/bank_round.hpp"

#include <algorithm>
#include <cmath>

#include "dsft/peel/costs.hpp"

namespace dsft {
namespace {

// A neighbour can push a peak a little past the middle between two buckets.
constexpr double kFarthest = 0.6;

constexpr Index kNoBin = -1;

}  // namespace

RoundShape shape_of(const BankShape& bank, const Source& source) {
  const KaiserShape& window = *bank.window;
  return {bank.nodes,
          bank.buckets(),
          bank.shifts,
          bank.samples(),
          bank.bytes(),
          bank.resolution(),
          bank.resolution(),
          cost_of_visit_to_bank(bank.shifts),
          window.worst_gain,
          window.leaked_energy,
          is_exact(window, source)};
}

std::array<Index, tuning::kMostShifts> BankRound::reset(const SamplingOf<Source>& sampling,
                                                        const BankShape& bank, Index step) {
  bank_ = bank;
  shape_ = shape_of(bank, sampling.source);
  rounding_ = sampling.source.rounding();
  length_ = sampling.source.length();
  is_real_ = sampling.source.is_real();
  ladder_.draw(length_, bank.buckets(), bank.shifts, sampling.random);
  const Index origin = sampling.random.below(length_);
  std::array<Index, tuning::kMostShifts> origins{};
  for (int shift = 0; shift < bank.shifts; ++shift)
    origins[shift] =
        add_mod(origin, mul_mod(ladder_.shift(shift, length_), step, length_), length_);
  buckets.reset(sampling.context.kernels, bank, length_, step, origins.data());
  meter.reset();
  bins_per_bucket_ = static_cast<double>(length_) / static_cast<double>(bank.buckets());
  misfit_allowed_ = square(std::min(tuning::kLargestMisfit, tuning::kMisfit / ladder_.ratio()));
  return origins;
}

void BankRound::take_out(Context& context, const Bins& bins, Index first_slot) {
  const Index count = bins.size();
  buckets.reserve_slots(count);
  in_shares(context, count - first_slot,
            [&](Index i) { buckets.place(first_slot + i, bins.all[first_slot + i].index); });
  const Index prefetched = is_large() ? count - kSlotsAhead : 0;
  for (Index slot = first_slot; slot < count; ++slot) {
    if (slot < prefetched) buckets.prefetch(slot + kSlotsAhead);
    const Bin& bin = bins.all[slot];
    if (!bin.alive) continue;
    meter.occupy(slot, bin.has_twin);
    buckets.subtract(slot, bin.value, bin.has_twin, bins.clock);
  }
}

void BankRound::mark_news(Query* first, Query* last, bool if_loud) const {
  for (Query* query = first; query < last; ++query) {
    if ((!if_loud || meter.is_loud(query->slot)) && buckets.changed(query->slot) > query->since)
      query->has_news = true;
  }
}

void BankRound::search(Context& context, Bins& bins, double least_size) {
  const KaiserShape& window = *bank_.window;
  const double least_power =
      square(std::max(least_size, 3 * window.leak * bins.largest) * window.worst_gain);
  if (least_power == 0) return;
  // The ring of a real signal is symmetric.
  const Index end = is_real_ ? shape_.buckets / 2 + 1 : shape_.buckets;
  const Index peaks = meter.find_new_peaks(context, end, least_power, ++bins.clock, peaks_);
  // All are decoded before any is subtracted. A peak that a neighbour spoils comes up again.
  in_shares(context, peaks, [&](Index i) {
    peaks_[i] = decode(context.kernels, peaks_[i], least_power).value_or(kNoBin);
  });
  for (Index i = 0; i < peaks; ++i) {
    if ((i + 1) % kTaskValues == 0) context.team.poll();
    if (peaks_[i] != kNoBin) try_bin(bins, peaks_[i]);
  }
}

std::optional<Index> BankRound::decode(const Kernels& kernels, Index m, double least_power) const {
  Peak peak;
  kernels.inspect(buckets.ring(), m, peak);
  if (!(peak.power >= least_power)) return std::nullopt;
  // One bin has the same size at every shift, and the window's shape around it.
  const KaiserShape& window = *bank_.window;
  if (peak.power_squared > square(peak.power) * (1 + 3 * misfit_allowed_) ||
      std::abs(peak.left + peak.right - window.shoulders * peak.power) >
          tuning::kShapeTolerance * peak.power) {
    return std::nullopt;
  }
  const double offset = std::clamp((peak.right - peak.left) / (peak.power * window.skew_per_bucket),
                                   -kFarthest, kFarthest);

  // Candidates are counted along the ring: k / p mod N.
  const auto position =
      static_cast<Index>(nearest((static_cast<double>(m) + offset) * bins_per_bucket_));
  std::array<double, tuning::kMostShifts> angles;  // NOLINT(*-member-init): filled as far as used
  kernels.angles(buckets.ring(), m, mul_mod(position, shape_.nodes, length_), angles.data());
  return mul_mod(position + ladder_.candidate(angles.data()), shape_.nodes, length_);
}

void BankRound::try_bin(Bins& bins, Index k) {
  if (is_real_ && 2 * k > length_) k = length_ - k;
  if (bins.knows(k)) return;
  const Index slot = bins.size();
  buckets.reserve_slots(slot + 1);
  buckets.place(slot, k);
  const Probe seen = buckets.probe(slot);
  Bin bin;
  bin.index = k;
  bin.has_twin = is_real_ && has_twin(k, length_);
  bin.value = {seen.mean_real, is_real_ && !bin.has_twin ? 0 : seen.mean_imag};
  if (!(seen.scatter < misfit_allowed_ * power_of(bin.value))) return;

  meter.occupy(slot, bin.has_twin);
  buckets.subtract(slot, bin.value, bin.has_twin, ++bins.clock);
  bin.found_in = number;
  bin.variance = bin.cautious_variance =
      seen.scatter + shape_.leaked_energy / shape_.resolution * bins.energy;
  bin.confirmed = bin.settled =
      bin.variance < std::min(square(tuning::kSettledShare * rounding_ * bins.largest),
                              tuning::kSelfEvident * power_of(bin.value));

  bins.add(bin);
}

}  // namespace dsft
