#include "dsft/peel/coset/coset_round.hpp"

#include "dsft/core/scaling.hpp"
#include "dsft/peel/coset/thinned.hpp"
#include "dsft/peel/costs.hpp"
#include "dsft/peel/windows.hpp"

namespace dsft {
namespace {

// The rms misfit allowed is this over the ladder's ratio. It is more than a step can bear, since a
// bin that is misnamed seldom falls into the same bucket.
constexpr double kMisfit = 2 * tuning::kMisfit;

}  // namespace

RoundShape shape_of(const CosetShape& cosets, const Field& field) {
  const KaiserShape* const window = cosets.window;
  const Index nodes = cosets.nodes();
  const double resolution = static_cast<double>(nodes) *
                            (window == nullptr ? 1 : std::pow(window->efficiency, cosets.lines));
  RoundShape shape{
      nodes,
      cosets.buckets(),
      cosets.shifts,
      capped_product(nodes, cosets.shifts),
      capped_product(cosets.buckets(), (cosets.columns() + 1) * Index{sizeof(Complex)}),
      resolution,
      resolution,
      cost_of_visit_to_cosets(cosets.shifts, field.grid().axes(),
                              cosets.times_each_line(1, kFootprint))};
  shape.needs_witness = true;
  if (window != nullptr) {
    shape.worst_gain = std::pow(window->worst_gain, cosets.lines);
    shape.leaked_energy = window->leaked_energy * cosets.lines;
    shape.is_exact = is_exact(*window, field);
  }
  return shape;
}

Index CosetRound::bytes() const {
  const auto for_cosets =
      static_cast<Index>(phases_.size() * named_.size() * (sizeof(Ratio) + sizeof(Index)));
  return values_.bytes() + powers_.bytes() + stamps_.bytes() + crowds_.bytes() + places_.bytes() +
         phasors_.bytes() + spreads_.bytes() + for_cosets;
}

void CosetRound::sample(SamplingOf<Field>& sampling, const CosetShape& plan,
                        const RoundShape& shape, const Subgroups& subgroups, const Reach& reach,
                        double most_noise) {
  kernels_ = &sampling.context.kernels;
  field_ = &sampling.source;
  const Grid& grid = field_->grid();
  plan_ = plan;
  shape_ = shape;
  columns_ = plan.columns();
  most_noise_ = most_noise / shape.resolution;
  tallest_noise_ = tallest_noise(static_cast<double>(shape.buckets), plan.shifts);
  last_change_ = measured_ = searched_ = 0;
  suggested_.clear();
  phases_.assign(columns_, 0);
  named_.resize(grid.axes());

  generators_ = subgroups.draw(plan.order, plan.lines, sampling.random);
  if (generators_.empty()) generators_.push_back({Shape(grid.axes())});
  for (int line = 0; line < plan.lines; ++line) generators_[line].order = plan.ring;
  steps_.resize(generators_.size() * grid.axes());
  for (std::size_t i = 0; i < generators_.size(); ++i)
    grid.ratios_of(generators_[i].step.data(), &steps_[i * grid.axes()]);
  cosets_.draw(grid, reach, plan.ratio, plan.shifts, sampling.random);
  misfit_allowed_ =
      square(std::min(tuning::kLargestMisfit, kMisfit / std::max(1.0, cosets_.ratio())));

  const Index count = shape.buckets * columns_;
  Complex* const values = values_.reserve(count);
  const Index* const starts = cosets_.start(0);
  if (!plan.is_thin || !fill_thinned(sampling.context, *field_, plan, generators_, starts,
                                     sampling.scale, sampling.random, values))
    fill_cosets(sampling.context, *field_, plan, generators_, starts, sampling.scale, values);
  if (!sampling.has_scale && !is_safe_power(kernels_->largest_power(values, count))) {
    const double scale = sampling.scale = unit_scale(values, count);
    std::for_each(values, values + count, [scale](Complex& z) { z *= scale; });
  }
  powers_.reserve(shape.buckets);
  const double share = 1.0 / plan.shifts;
  for (Index i = 0; i < shape.buckets; ++i) powers_[i] = energy_of(bucket(i), columns_) * share;
  std::fill_n(stamps_.reserve(shape.buckets), shape.buckets, Time{0});
  std::fill_n(crowds_.reserve(shape.buckets), shape.buckets, std::uint8_t{0});
}

template <class TurnsAt>
void CosetRound::locate(Index slot, const TurnsAt& turns_at) {
  Place place;
  Index stride = 1;
  for (int i = 0; i < static_cast<int>(generators_.size()); stride *= generators_[i++].order) {
    const Index order = generators_[i].order;
    const Wide position =
        static_cast<Wide>(turns_at(&steps_[i * named_.size()])) * static_cast<Wide>(order);
    auto digit = static_cast<Index>((position + (Wide{1} << 63)) >> 64);
    digit = digit == order ? 0 : digit;
    place.bucket += stride * digit;
    place.mirror += stride * negated(digit, order);
    if (i >= plan_.lines) continue;
    spreads_[slot * plan_.lines + i].nearest = digit;
    offsets_[i] = signed_circles(static_cast<Turns>(position));
  }
  places_[slot] = place;
}

void CosetRound::reserve_slots(Index count, Index kept) {
  places_.reserve(count, kept);
  phasors_.reserve(count * columns_, kept * columns_);
  spreads_.reserve(count * plan_.lines, kept * plan_.lines);
}

/// The phasors and the gains of the bin last located, whose phases are at hand.
void CosetRound::work_out(Index slot) {
  kernels_->phasors_at(phases_.data(), columns_, phasors(slot));
  for (int line = 0; line < plan_.lines; ++line) {
    Spread& spread = spreads_[slot * plan_.lines + line];
    const bool is_left = offsets_[line] < 0;
    kernels_->evaluate(plan_.window->gains.table(), 2 * offsets_[line] + (is_left ? 1 : -1),
                       spread.gains.data());
    const Index before = kLeftOfBin + (is_left ? 1 : 0);
    spread.first = mod(spread.nearest - before, plan_.ring);
    places_[slot].gain *= spread.gains[before];
  }
}

void CosetRound::place_bin(Index slot, Index k) {
  const Grid& grid = field_->grid();
  cosets_.phases_of(grid, k, phases_.data());
  locate(slot, [&](const Ratio* step) { return grid.turns(k, step); });
  work_out(slot);
}

void CosetRound::take_out(Context& context, const Bins& bins, Index first_slot) {
  reserve_slots(bins.size(), first_slot);
  for (Index slot = first_slot; slot < bins.size(); ++slot) {
    if ((slot + 1) % kBinsInShare == 0) context.team.poll();
    const Bin& bin = bins.all[slot];
    place_bin(slot, bin.index);
    if (bin.alive) occupy(slot, bin, bins.clock);
  }
}

/// Counts a placed bin against its bucket, and subtracts it.
void CosetRound::occupy(Index slot, const Bin& bin, Time now) {
  const auto count_in = [&](Index at) {
    if (!bin.settled && crowds_[at] < UINT8_MAX) ++crowds_[at];
  };
  count_in(places_[slot].bucket);
  if (bin.has_twin) count_in(places_[slot].mirror);
  correct(slot, bin.value, bin.has_twin, now);
}

void CosetRound::subtract(Index at, const Complex* wave, Complex value, bool is_mirrored,
                          Time now) {
  powers_[at] = kernels_->subtract_wave(bucket(at), wave, plan_.shifts, value, is_mirrored);
  stamps_[at] = last_change_ = now;
}

/// Visits the places around this one along the first so many lines, with their gains.
template <class Visit>
void CosetRound::for_each_bucket(Index slot, int lines, const Place& place,
                                 const Visit& visit) const {  // NOLINT(misc-no-recursion)
  const Spread& spread = spreads_[slot * plan_.lines + lines - 1];
  const Index ring = plan_.ring;
  Index stride = 1;
  for (int line = 1; line < lines; ++line) stride *= ring;
  for (Index i = 0, digit = spread.first; i < kFootprint; ++i, digit = add_mod(digit, 1, ring)) {
    const Place near{place.bucket + stride * (digit - spread.nearest),
                     place.mirror + stride * (negated(digit, ring) - negated(spread.nearest, ring)),
                     place.gain * spread.gains[i]};
    lines == 1 ? visit(near) : for_each_bucket(slot, lines - 1, near, visit);
  }
}

void CosetRound::correct(Index slot, Complex change, bool twin, Time now) {
  const auto take = [&](const Place& place) {
    subtract(place.bucket, phasors(slot), change * place.gain, false, now);
    if (twin) subtract(place.mirror, phasors(slot), change * place.gain, true, now);
  };
  const Place nearest{places_[slot].bucket, places_[slot].mirror};
  plan_.lines == 0 ? take(nearest) : for_each_bucket(slot, plan_.lines, nearest, take);
}

CosetRound::Fitted CosetRound::fit(Index slot) const {
  const Place& place = places_[slot];
  Complex mean;
  const double scatter =
      kernels_->fit_wave(bucket(place.bucket), phasors(slot), plan_.shifts, mean);
  const double unit = 1 / place.gain;
  return {mean * unit, scatter * square(unit)};
}

Reading CosetRound::read(Index slot) const {
  const Place& place = places_[slot];
  const double shifts = plan_.shifts;
  // Each bin of a bucket hides some of the others' errors.
  const double freedom = shifts - 2 * std::max(0, crowds_[place.bucket] - 1);
  if (freedom <= 0) return {0, kInfinity};
  const auto [value, scatter] = fit(slot);
  // The more shifts there are, the better a bucket knows its own noise.
  const double most = 1 + (tuning::most_scatter(kPack) - 1) / (shifts - kPack + 1);
  const double least = 1 - 1 / std::sqrt(shifts);
  const double unit = 1 / square(place.gain);
  const double usual = levels_.loudest_mean * unit;
  const double noise = tuning::kLeastNoise * levels_.average_noise * unit;
  const double variance = scatter < tuning::kImpossibleScatter * noise
                              ? usual
                              : std::clamp(usual, least * scatter, most * scatter);
  return {value, std::max(variance, noise) / freedom};
}

void CosetRound::mark_news(Query* first, Query* last, bool if_loud) const {
  const double least = if_loud ? tuning::kAttemptSnr * levels_.average_noise : -1;
  for (Query* query = first; query < last; ++query) {
    const Index at = places_[query->slot].bucket;
    if (powers_[at] > least && stamps_[at] > query->since) query->has_news = true;
  }
}

void CosetRound::measure(Context& /*context*/) {
  if (last_change_ < measured_) return;
  measured_ = last_change_ + 1;
  const PowerSums sums = sum_powers(*kernels_, powers_.data(), shape_.buckets);
  const auto buckets = static_cast<double>(shape_.buckets);
  const double mean = sums.sum / buckets;
  const double noise =
      std::min(most_noise_, noise_under_peaks(mean, buckets / sums.inverses, plan_.shifts));
  // What noise does not explain of a peak may be many bins, which hide part of each other.
  const double crowd = std::max(0.0, sums.peak - tallest_noise_ * noise);
  // Empty buckets do not show that a bucket's shifts cannot agree by luck.
  levels_ = {mean,
             noise,
             mean,
             noise,
             noise,
             sums.peak,
             mean * shape_.resolution,
             limit_under(sums.peak, noise, mean + crowd, plan_.shifts) / shape_.worst_gain};
}

/// Of a bucket above that power.
bool CosetRound::is_peak(Index at, double power) const {
  const Index ring = plan_.ring;
  for (Index line = 0, stride = 1; line < plan_.lines; ++line, stride *= ring) {
    const Index digit = at / stride % ring;
    if (power < powers_[at + stride * (digit == 0 ? ring - 1 : -1)] ||
        power <= powers_[at + stride * (digit + 1 == ring ? -digit : 1)])
      return false;
  }
  return true;
}

double CosetRound::hidden_bins(double least_power) const {
  const double least = std::max(least_power, tuning::kAttemptSnr * levels_.average_noise);
  Index peaks = 0;
  for (Index i = 0; i < shape_.buckets; ++i)
    peaks += powers_[i] > least && is_peak(i, powers_[i]) ? 1 : 0;
  return tuning::kBinsPerPeak * static_cast<double>(peaks);
}

void CosetRound::add_suggested(Bins& bins) {
  for (const Tone& tone : std::exchange(suggested_, {})) {
    if (bins.knows(tone.index)) continue;
    Bin bin;
    bin.index = tone.index;
    bin.has_twin = field_->is_real() && field_->twin_of(tone.index) != tone.index;
    bin.value = field_->is_real() && !bin.has_twin ? tone.value.real() : tone.value;
    bin.variance = bin.cautious_variance = square(tone.error);
    bin.settled = true;
    bin.found_in = number;
    reserve_slots(bins.size() + 1, bins.size());
    place_bin(bins.size(), bin.index);
    occupy(bins.size(), bin, ++bins.clock);
    bins.add(bin);
  }
}

void CosetRound::search(Context& context, Bins& bins, double least_size) {
  add_suggested(bins);
  if (!cosets_.names_bins() || last_change_ < searched_) return;
  const double leak = plan_.window == nullptr ? 0 : 3 * plan_.window->leak * bins.largest;
  // Bins that fill every bucket look like noise, but each fits to rounding.
  const double loud = tuning::kAttemptSnr * levels_.average_noise;
  const double least =
      std::max(square(std::max(least_size, leak) * shape_.worst_gain), plan_.is_exact ? 0 : loud);
  const Time since = std::exchange(searched_, ++bins.clock);
  for (Index i = 0, tried = 0; i < shape_.buckets; ++i) {
    if (stamps_[i] < since || !(powers_[i] > least) || !is_peak(i, powers_[i])) continue;
    if (++tried % kBinsInShare == 0) context.team.poll();
    try_bucket(
        bins, i,
        powers_[i] > loud ? misfit_allowed_ : std::min(misfit_allowed_, tuning::kSelfEvident));
  }
}

void CosetRound::try_bucket(Bins& bins, Index at, double misfit_allowed) {
  // One bin has the same size at every shift.
  const Complex* const values = bucket(at);
  double squares = 0;
  for (int shift = 0; shift < plan_.shifts; ++shift) squares += square(power_of(values[shift]));
  if (squares > plan_.shifts * square(powers_[at]) * (1 + 3 * misfit_allowed)) return;

  Grid& grid = field_->grid();
  kernels_->angles_of(values, columns_, phases_.data());
  cosets_.name(grid, phases_.data(), named_.data());
  const Index slot = bins.size();
  reserve_slots(slot + 1, slot);
  locate(slot, [&](const Ratio* step) { return grid.turns_of(named_.data(), step); });
  // A neighbour can push a peak to the next bucket.
  for (Index i = 0, own = places_[slot].bucket, peak = at; own != peak; ++i) {
    const Index order = generators_[i].order;
    const Index apart = std::abs(own % order - peak % order);
    if (std::min(apart, order - apart) > (i < plan_.lines ? 1 : 0)) return;
    own /= order;
    peak /= order;
  }
  work_out(slot);
  Fitted seen = fit(slot);
  if (!(seen.scatter < misfit_allowed * power_of(seen.value))) return;

  Bin bin;
  bin.index = grid.number_of(named_.data());
  if (field_->is_real()) {
    bin.has_twin = grid.twin_of(bin.index) != bin.index;
    if (bin.index % 2 == 1) {
      --bin.index;
      place_bin(slot, bin.index);
      seen.value = std::conj(seen.value);
    }
    if (!bin.has_twin) seen.value.imag(0);
  }
  if (bins.knows(bin.index)) return;
  bin.value = seen.value;
  bin.found_in = number;
  bin.variance = bin.cautious_variance =
      seen.scatter + shape_.leaked_energy / shape_.resolution * bins.energy;
  bin.confirmed = bin.settled =
      bin.variance < std::min(square(tuning::kSettledShare * field_->rounding() * bins.largest),
                              tuning::kSelfEvident * power_of(bin.value));
  occupy(slot, bin, ++bins.clock);
  bins.add(bin);
}

}  // namespace dsft
