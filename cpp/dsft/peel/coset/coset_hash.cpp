#include "dsft/peel/coset/coset_hash.hpp"

#include "dsft/core/primes.hpp"
#include "dsft/peel/costs.hpp"

namespace dsft {
namespace {

constexpr double kFewestBuckets = 8;
constexpr double kMostBuckets = 1e10;  // far past any memory limit

// Every exact round frees the bins that the others hold, so one bucket a bin reads least. Orders
// can be far apart. Many crowded rounds then read less than one that is too large by this factor,
// up to that load.
constexpr double kBucketsPerExactBin = 0.9;
constexpr double kMostExcess = 3.6;
constexpr double kMostLoad = 5.6;
constexpr double kFewestAlone = 3;

// An exact round's samples may cost this share of the rest, even if fewer would do.
constexpr double kShareOfFixedCosts = 0.3;

// From then on each exact round is larger than the last, which bounds their number.
constexpr int kFreeExactRounds = 24;

// So few buckets may all hold bins, and then look like noise.
constexpr Index kTooFewToMeasure = 64;

// A ring takes this many buckets before a subgroup is put beside it, and no fewer than the second.
constexpr double kUsualRing = 128;
constexpr double kSmallestRing = 2 * kFootprint;

// The most between two rungs: that rounding allows, and that a ring's neighbours do.
constexpr double kLargestRatio = 1 << 20;
constexpr double kRatioTimesRounding = 0.05;
constexpr double kLargestRatioInRing = 64;

// In noise, cosets are drawn from this many times their number, so that few are drawn twice.
constexpr Index kChoicesPerShift = 8;

/// Whether nothing but bins has been seen.
bool is_exact(const Need& need) { return !need.is_noisy && need.hidden > 0; }

bool can_begin_to_peel(double bins, double buckets) {
  const double load = bins / buckets;
  return load < 1 || (load < kMostLoad && bins * std::exp(-load) > kFewestAlone);
}

double total_cost(const Offer& offer) { return offer.cost + offer.cost_to_fit; }

}  // namespace

Index CosetHash::Pool::bytes() const {
  Index total = 0;
  for (const CosetRound& round : rounds) total += round.bytes();
  return total;
}

CosetHash::CosetHash(SamplingOf<Field>& sampling, Care care, double streamed_cost)
    : sampling_(sampling),
      field_(sampling.source),
      care_(care),
      chunk_cost_(streamed_cost * static_cast<double>(field_.window_overhead())),
      pool_(sampling.context.workspace.part<Pool>()),
      chunks_(field_.chunks()),
      corner_(field_.grid().axes()) {
  for (CosetRound& round : pool_.rounds) round.number = 0;
  const Shape& shape = field_.grid().shape();
  if (!chunks_.empty() && care == Care::kAnyHash) {
    Shape in_chunk = shape;
    for (std::size_t axis = 0; axis < shape.size(); ++axis) {
      if (chunks_[axis] < shape[axis]) in_chunk[axis] = 1;
      corner_[axis] = chunks_[axis] * sampling.random.below(shape[axis] / chunks_[axis]);
    }
    courses_.push_back({Subgroups(in_chunk), in_chunk});
    for (std::size_t axis = 0; axis < shape.size(); ++axis) {
      Shape lengths = in_chunk;
      if (std::exchange(lengths[axis], shape[axis]) < shape[axis])
        courses_.push_back({Subgroups(lengths), lengths});
    }
  }
  courses_.push_back({Subgroups(shape), shape});
}

double CosetHash::depth_for(const Need& need, double per_bin, double gain) const {
  const double fewest = care_ == Care::kManyNodes ? tuning::kNodesAfterAudit : kFewestBuckets;
  if (is_exact(need)) {
    // Where samples are cheap, a larger round spares the fixed costs of another.
    const Index axes = field_.grid().axes();
    const double fixed =
        kLeastCosetCost + need.visits * cost_of_visit_to_cosets(kPack, axes, false);
    const double cheap =
        kShareOfFixedCosts * fixed / (kPack * (sampling_.sample_cost + static_cast<double>(axes)));
    return std::max({fewest, offered_least_, per_bin * need.hidden, cheap});
  }
  const double enough = std::min(need.depth_to_decode, need.depth_to_rule_out / square(gain));
  return std::max(fewest, std::min(need.most_depth,
                                   std::max({need.least_depth, per_bin * need.hidden, enough})));
}

void CosetHash::add_shifts(const Need& need, double depth, CosetShape& cosets) const {
  const double largest = cosets.window != nullptr
                             ? kLargestRatioInRing
                             : std::min(kLargestRatio, kRatioTimesRounding / field_.rounding());
  // Where a round has failed, its buckets held more than their noise.
  const double snr = need.is_stalled && need.is_noisy && rounds_ > 1 ? 0 : need.snr * depth;
  cosets.ratio = need.snr == 0
                     ? 0
                     : std::min(largest, std::max(tuning::largest_ratio(snr),
                                                  is_exact(need) ? std::sqrt(snr) / 100 : 0));
  cosets.shifts =
      std::max(need.least_shifts,
               need.snr == 0 ? 0 : Cosets::shifts_for(field_.grid().shape(), cosets.ratio));
  cosets.is_exact = is_exact(need);
  if (!is_exact(need)) cosets.shifts = static_cast<int>(cosets.columns());
}

std::optional<CosetShape> CosetHash::whole_for(const Need& need, const Course& course) const {
  CosetShape cosets;
  double depth =
      depth_for(need, is_exact(need) ? kBucketsPerExactBin : tuning::kFoldBucketsPerBin, 1);
  add_shifts(need, depth, cosets);
  // Past twice the shifts, information is better spent on buckets.
  depth = std::max(depth, std::min(need.most_depth, need.information / (2 * cosets.shifts)));

  // Without a longest line it sees some bins alike in every round, and a period may hide in it.
  const Index exponent = course.subgroups.exponent();
  const bool may_be_short = is_exact(need) && stalls_ < 2 && rounds_ < kFreeExactRounds &&
                            care_ == Care::kAnyHash && &course == &courses_.back();
  const auto enough = static_cast<Index>(std::ceil(std::min(depth, kMostBuckets)));
  const Index unit = may_be_short ? 1 : exponent;
  const std::vector<Index> orders = course.subgroups.orders(ceil_div(enough, unit), !may_be_short);
  cosets.order = capped_product(unit, orders.back());
  if (is_exact(need) && orders.size() > 1) {
    const auto smaller = static_cast<double>(unit * orders[orders.size() - 2]);
    if (static_cast<double>(cosets.order) > kMostExcess * depth &&
        can_begin_to_peel(need.hidden, smaller))
      cosets.order = static_cast<Index>(smaller);
  }
  const auto order = static_cast<double>(cosets.order);
  // A course that is too short for the need is still worth one try with bins alone.
  if (order > kMostBuckets ||
      (orders.back() * unit < enough &&
       !(is_exact(need) && stalls_ == 0 && can_begin_to_peel(need.hidden, order))))
    return std::nullopt;
  add_shifts(need, order, cosets);
  const double for_values = std::min(need.information, 2 * cosets.shifts * need.most_depth) / order;
  if (for_values > cosets.shifts)
    cosets.shifts = static_cast<int>(round_up(static_cast<Index>(std::ceil(for_values)), kPack));
  return cosets;
}

std::optional<CosetShape> CosetHash::windowed_for(const Need& need, const Course& course) const {
  WindowStore& windows = sampling_.context.workspace.part<Store>().windows;
  const auto choose = [&](double depth) { return &windows.choose(field_, need, depth); };
  CosetShape cosets;
  cosets.window = choose(depth_for(need, tuning::kResolutionPerBin, 1));
  double depth = depth_for(need, tuning::kResolutionPerBin, cosets.window->worst_gain);
  add_shifts(need, depth, cosets);
  depth = std::max(depth, std::min(need.most_depth, need.information / cosets.shifts));
  const KaiserShape& window = *(cosets.window = choose(depth));

  const double buckets = std::min(kMostBuckets, depth / (window.efficiency * window.taps_per_band));
  // A longer window would come round to its own samples.
  const double longest =
      static_cast<double>(course.subgroups.exponent()) / (2 * window.taps_per_band);
  for (const Index order : course.subgroups.orders(static_cast<Index>(buckets), true)) {
    const double ring = buckets / static_cast<double>(order);
    if (ring < kUsualRing && buckets <= longest * static_cast<double>(cosets.order)) break;
    cosets.order = order;
  }
  const double ring = std::max(kSmallestRing, buckets / static_cast<double>(cosets.order));
  if (ring > longest) return std::nullopt;
  cosets.ring = kPack * next_smooth(static_cast<Index>(std::ceil(ring / kPack)));
  return cosets;
}

CosetHash::Plan CosetHash::plan_for(const Need& need, const CosetShape& cosets,
                                    Course& course) const {
  RoundShape shape = shape_of(cosets, field_);
  const bool is_local = &course != &courses_.back();
  shape.can_beat = cosets.window == nullptr && (cosets.order % course.subgroups.exponent() != 0 ||
                                                (is_local && is_exact(need)));
  double cost = cost_of_cosets(shape, sampling_.sample_cost, field_.grid().axes());
  if (!chunks_.empty()) {
    double all = 1;
    double along = 1;
    Shape across = field_.grid().shape();
    for (std::size_t axis = 0; axis < chunks_.size(); ++axis) {
      const Index count = ceil_div(across[axis], chunks_[axis]);
      all *= static_cast<double>(count);
      along *= course.lengths[axis] > 1 ? static_cast<double>(count) : 1;
      across[axis] = course.lengths[axis] > 1 ? 1 : count;
    }
    // The far rungs of a ladder leave the chunks that the others share.
    const int pencils =
        cosets.ratio > 0 && !is_exact(need) ? Cosets::shifts_for(across, cosets.ratio) : 1;
    cost += chunk_cost_ * std::min({all, along * pencils, static_cast<double>(shape.samples)});
  }
  return {cosets, &course, {shape, cost, need.visits * shape.visit_cost}};
}

CosetHash::Plan CosetHash::cheapest(const Need& need, Course& course) const {
  Plan best;
  for (const std::optional<CosetShape>& cosets :
       {whole_for(need, course), windowed_for(need, course)}) {
    if (!cosets) continue;
    const Plan plan = plan_for(need, *cosets, course);
    if (best.course == nullptr || total_cost(plan.offer) < total_cost(best.offer)) best = plan;
  }
  return best;
}

/// The finest round that the samples which are left allow.
CosetHash::Plan CosetHash::shrink(const Need& need, Plan plan) const {
  CosetShape& cosets = plan.cosets;
  add_shifts(need, plan.offer.shape.depth, cosets);
  const Index nodes = need.max_samples / cosets.shifts;
  if (cosets.window != nullptr) {
    cosets.order = nodes / cosets.taps() < cosets.order ? 1 : cosets.order;
    cosets.ring = static_cast<Index>(static_cast<double>(nodes / cosets.order) /
                                     cosets.window->taps_per_band) /
                  kPack * kPack;  // NOLINT(*-integer-division)
    cosets.ring = std::min(cosets.ring, plan.offer.shape.buckets / cosets.order);
    while (cosets.ring > 0 && !is_smooth(cosets.ring)) cosets.ring -= kPack;
    if (static_cast<double>(cosets.ring) < kSmallestRing) cosets.ring = 0;
  } else {
    const std::vector<Index> orders =
        plan.course->subgroups.orders(std::min(nodes, cosets.order), false);
    const auto end = std::upper_bound(orders.begin(), orders.end(), nodes);
    cosets.order =
        end == orders.begin() || static_cast<double>(end[-1]) < kFewestBuckets ? 0 : end[-1];
    // What the next order would not use goes to shifts.
    if (cosets.order > 0 && !is_exact(need))
      cosets.shifts = static_cast<int>(
          std::min<Index>(2 * Index{cosets.shifts}, need.max_samples / cosets.order));
  }
  plan = plan_for(need, cosets, *plan.course);
  plan.offer.is_cut = true;
  return plan;
}

std::optional<Offer> CosetHash::offer(const Need& need, double /*bid*/) {
  const bool was_in_vain = need.is_stalled && need.hidden > 0;
  if (was_in_vain && last_.course != nullptr) last_.course->is_spent = true;
  stalls_ = was_in_vain && last_.course == &courses_.back() ? last_stalls_ + 1 : 0;
  const bool must_grow = stalls_ > 0 || rounds_ >= kFreeExactRounds;
  offered_least_ =
      must_grow ? tuning::kStalledGrowth * std::max(least_buckets_, last_.offer.shape.depth) : 0;

  offered_ = cheapest(need, courses_.back());
  for (auto course = courses_.begin(); course + 1 != courses_.end(); ++course) {
    const Plan plan = course->is_spent ? Plan() : cheapest(need, *course);
    // Bins that met along one course meet there again.
    const auto rank = [&](const Plan& each) {
      return total_cost(each.offer) *
             (1 + each.course->uses * (each.course != &courses_.back() ? 1 : 0));
    };
    if (plan.course != nullptr && (offered_.course == nullptr || rank(plan) < rank(offered_)))
      offered_ = plan;
  }
  const bool reads_all = offered_.course == nullptr ||
                         (!is_exact(need) && offered_.offer.shape.samples > field_.length() / 2);
  if (offered_.course == nullptr) {
    CosetShape all{field_.length()};
    offered_ = plan_for(need, all, courses_.back());
  }
  if (reads_all && need.max_samples >= field_.length()) {
    offered_.offer.needs_all = true;
  } else if (offered_.offer.shape.samples > need.max_samples) {
    offered_ = shrink(need, offered_);
  }

  const bool trusts_last =
      rounds_ > 0 && is_exact(need) && offered_.offer.shape.buckets <= kTooFewToMeasure;
  most_noise_ = trusts_last ? need.noise_energy : kInfinity;
  return offered_.offer;
}

Reach CosetHash::reach_of(const Plan& plan) const {
  Reach reach{corner_, field_.grid().shape()};
  const Index choices = plan.cosets.is_exact ? kPack : kChoicesPerShift * plan.cosets.shifts;
  for (std::size_t axis = 0; plan.course != &courses_.back() && axis < chunks_.size(); ++axis) {
    if (plan.course->lengths[axis] == 1) reach.extents[axis] = std::max(chunks_[axis], 2 * choices);
  }
  return reach;
}

Round* CosetHash::sample() {
  std::deque<CosetRound>& rounds = pool_.rounds;
  const auto spare = std::find_if(rounds.begin(), rounds.end(),
                                  [](const CosetRound& round) { return round.number == 0; });
  CosetRound& round = spare != rounds.end() ? *spare : rounds.emplace_back();
  round.sample(sampling_, offered_.cosets, offered_.offer.shape, offered_.course->subgroups,
               reach_of(offered_), most_noise_);
  last_ = offered_;
  ++last_.course->uses;
  ++rounds_;
  least_buckets_ = offered_least_;
  last_stalls_ = stalls_;
  return &round;
}

}  // namespace dsft
