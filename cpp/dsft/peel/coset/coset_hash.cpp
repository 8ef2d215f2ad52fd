#include "dsft/peel/coset/coset_hash.hpp"

#include "dsft/peel/costs.hpp"

namespace dsft {
namespace {

// From then on each round is larger than the last, which bounds their number.
constexpr int kFreeRounds = 32;

// The last few bins often meet by chance.
constexpr int kStallsOfShortSteps = 3;

// Bins that meet in one round need others, so against collisions a round that outgrows the last
// takes no more than this part of the samples that are left.
constexpr Index kRoundsInBudget = 4;

// So few buckets may all hold bins, and then look like noise.
constexpr Index kTooFewToMeasure = 64;
constexpr double kCrowdedLoad = 2;

// A round that names nothing at this many times the SNR that it needs has met bins that agree.
constexpr double kAmpleSnr = 4;

// Of the bins of a lattice, this share may seem to have been found while none has.
constexpr double kFalseOnLattice = 0.1;

// A further line may cost this many times what was spent in vain.
constexpr double kPatience = 16;

// In noise, cosets are drawn from this many times their number, so that few are drawn twice.
constexpr Index kChoicesPerShift = 8;

}  // namespace

Index CosetHash::Store::bytes() const {
  Index total = 0;
  for (const CosetRound& round : rounds) total += round.bytes();
  return total;
}

CosetHash::CosetHash(SamplingOf<Field>& sampling, Care care, double streamed_cost, Guess guess)
    : sampling_(sampling),
      field_(sampling.source),
      care_(care),
      guess_(std::move(guess)),
      store_(sampling.context.workspace.part<Store>()),
      chunks_(field_.chunks()),
      chunk_cost_(streamed_cost * static_cast<double>(places_in(chunks_))),
      corner_(field_.grid().axes()) {
  for (CosetRound& round : store_.rounds) round.number = 0;
  const Shape& shape = field_.grid().shape();
  const auto add_local = [&](const Shape& lengths) {
    if (lengths != shape) courses_.push_back({Subgroups(lengths), lengths, true});
  };
  if (!chunks_.empty() && care == Care::kAnyHash) {
    Shape in_chunk = shape;
    for (std::size_t axis = 0; axis < shape.size(); ++axis) {
      if (chunks_[axis] < shape[axis]) in_chunk[axis] = 1;
      corner_[axis] = chunks_[axis] * sampling.random.below(shape[axis] / chunks_[axis]);
    }
    add_local(in_chunk);
    for (std::size_t axis = 0; axis < shape.size(); ++axis) {
      Shape lengths = in_chunk;
      if (std::exchange(lengths[axis], shape[axis]) < shape[axis]) add_local(lengths);
    }
  }
  courses_.push_back({Subgroups(shape), shape});
}

/// Short steps see only the bins' remainders, and bins that agree there need a line of full length.
Demand CosetHash::demand_for(const Need& need, int stalls) const {
  const bool is_late = rounds_ >= kFreeRounds;
  const bool may_be_short = is_exact(need) && care_ == Care::kAnyHash &&
                            stalls < kStallsOfShortSteps && !is_late && !short_steps_failed_;
  Demand demand{care_ == Care::kManyNodes ? static_cast<double>(tuning::kNodesAfterAudit) : 0,
                may_be_short ? 0 : 1, stalls > 0 && need.is_noisy};
  const double last = std::max(last_.demand.least_depth, last_.offer.shape.depth);
  if (last_.demand.lines > 1)
    demand = {last_.demand.least_depth, last_.demand.lines, demand.needs_margin};
  const bool is_first_long = last_.offer.shape.can_beat && !may_be_short;
  if (is_late || (stalls > 1 && is_exact(need) && !is_first_long) ||
      (stalls > 0 && demand.lines > 1))
    demand.least_depth = tuning::kStalledGrowth * last;
  return demand;
}

/// Bins that fill a lattice agree along any line, in rounds of any size. Each further line parts
/// them in one more direction, but costs so much that smaller rounds are tried for a while.
CosetHash::Plan CosetHash::against_lattice(const Need& need, Demand demand) {
  const RoundShape& last = last_.offer.shape;
  const bool was_ample =
      last_.demand.lines > 1 || need.snr * last.depth > kAmpleSnr * tuning::kDecodingSnr;
  const int lines = std::max(1, demand.lines);
  if (last.can_beat || !was_ample || lines == kMostLines ||
      courses_.back().subgroups.line_order(lines) == 1)
    return {};
  demand.lines = lines + 1;
  const double peaks = need.hidden / tuning::kBinsPerPeak;
  const double on_lattice = tuning::kResolutionPerBin * std::min(need.sought, square(peaks));
  demand.least_depth = lines == 1 ? on_lattice : std::max(on_lattice, last.depth);
  Need crowded = need;
  crowded.least_depth = 0;
  const Plan plan = cheapest(crowded, demand);
  return plan.offer.cost < kPatience * wasted_ && plan.offer.shape.samples <= field_.length() / 2
             ? plan
             : Plan();
}

Reach CosetHash::reach_of(const CosetShape& cosets, const Course& course) const {
  Reach reach{corner_, field_.grid().shape()};
  const Index choices = cosets.is_exact ? kPack : kChoicesPerShift * cosets.shifts;
  for (std::size_t axis = 0; course.is_local && axis < chunks_.size(); ++axis) {
    if (course.lengths[axis] == 1) reach.extents[axis] = std::max(chunks_[axis], 2 * choices);
  }
  return reach;
}

/// About how many chunks a round touches.
double CosetHash::chunks_in(const CosetShape& cosets, const Course& course) const {
  const Shape& shape = field_.grid().shape();
  const Shape extents = reach_of(cosets, course).extents;
  double along = 1;
  double near = 1;
  double across = 1;
  Shape far(shape.size(), 1);
  for (std::size_t axis = 0; axis < shape.size(); ++axis) {
    const Index count = ceil_div(shape[axis], chunks_[axis]);
    (course.lengths[axis] > 1 ? along : across) *= static_cast<double>(count);
    if (course.lengths[axis] > 1) continue;
    near *= static_cast<double>(ceil_div(extents[axis], 2 * chunks_[axis]));
    far[axis] = count;
  }
  // The far rungs of a ladder leave the chunks that the others share.
  const int rungs =
      cosets.ratio > 0 && !cosets.is_exact ? Cosets::shifts_for(far, cosets.ratio) - 1 : 0;
  return std::min(along, static_cast<double>(capped_product(cosets.nodes(), cosets.shifts))) *
         std::min({across, near + rungs, static_cast<double>(cosets.shifts)});
}

CosetHash::Plan CosetHash::plan_for(const Need& need, const CosetShape& cosets,
                                    Course& course) const {
  RoundShape shape = shape_of(cosets, field_);
  const bool is_short = cosets.lines == 0 && cosets.order % course.subgroups.line_order() != 0;
  shape.can_beat = is_short || (course.is_local && cosets.is_exact && shape.is_exact);
  const double cost = cost_of_cosets(shape, sampling_.sample_cost, field_.grid().axes()) +
                      (chunks_.empty() ? 0 : chunk_cost_ * chunks_in(cosets, course));
  return {cosets, &course, {shape, cost, need.visits * shape.visit_cost}, {}};
}

/// It has no course if no subgroup is large enough.
CosetHash::Plan CosetHash::cheapest(const Need& need, const Demand& demand) {
  Plan best;
  double least = kInfinity;
  for (Course& course : courses_) {
    Demand own = demand;
    own.lines = std::max(demand.lines, course.is_local ? 1 : 0);
    const Planner planner(field_, store_.windows, sampling_.sample_cost, need, own);
    if (course.is_local && (course.is_spent || demand.lines > 1)) continue;
    for (const auto& cosets :
         {planner.whole(course.subgroups), planner.windowed(course.subgroups)}) {
      if (!cosets) continue;
      const Plan plan = plan_for(need, *cosets, course);
      // Bins that met along a local course meet there again.
      const double cost =
          (plan.offer.cost + plan.offer.cost_to_fit) * (1 + (course.is_local ? course.uses : 0));
      if (cost < least) std::tie(best, least) = std::tie(plan, cost);
    }
  }
  best.demand = demand;
  return best;
}

std::optional<Offer> CosetHash::offer(const Need& need, double /*bid*/) {
  // By chance, a crowded first round may have no quiet bucket, and then it looks like noise.
  if (rounds_ == 1 && last_.is_crowded && need.is_noisy &&
      last_.offer.shape.samples <= need.max_samples)
    return (offered_ = last_).offer;
  // A first round expects no noise, and is bound to fail in it.
  const double by_chance = last_.demand.lines > 1 ? kFalseOnLattice * need.hidden : 0;
  const bool was_in_vain = static_cast<double>(need.found) <= by_chance && need.hidden > 0 &&
                           last_.course != nullptr && last_.cosets.ratio > 0 &&
                           (rounds_ > 1 || is_exact(need));
  const int stalls = was_in_vain ? last_.stalls + 1 : 0;
  if (was_in_vain && (stalls > 1 || last_.cosets.order == places_in(last_.course->lengths)))
    last_.course->is_spent = true;
  const Demand demand = demand_for(need, stalls);
  Plan plan = stalls > 1 && !last_.course->is_local ? against_lattice(need, demand) : Plan();
  if (plan.course == nullptr) plan = cheapest(need, demand);

  Need allowed = need;
  if (need.hidden > 0 && need.depth_to_decode == 0 && rounds_ > 0)
    allowed.max_samples = std::min(
        need.max_samples, std::max(need.max_samples / kRoundsInBudget, last_.offer.shape.samples));
  const Index length = field_.length();
  const bool reads_all =
      plan.course == nullptr ||
      plan.offer.shape.samples > (is_exact(need) && stalls == 0 ? kUnlimited : length / 2);
  if (plan.course == nullptr) plan = plan_for(need, {length}, courses_.back());
  if (reads_all && need.max_samples >= length && length <= kMaxLength) {
    plan.offer.needs_all = true;
  } else if (plan.offer.shape.samples > allowed.max_samples) {
    const Planner planner(field_, store_.windows, sampling_.sample_cost, allowed, plan.demand);
    plan = plan_for(need, planner.shrink(plan.cosets, plan.course->subgroups), *plan.course);
    plan.offer.is_cut = true;
  }
  plan.stalls = stalls;
  plan.is_crowded = !plan.offer.is_cut &&
                    need.hidden > kCrowdedLoad * static_cast<double>(plan.offer.shape.buckets);
  if (stalls == kStallsOfShortSteps && is_exact(need) && chunks_.empty()) {
    plan.bins_to_guess = static_cast<Index>(std::max(need.sought, need.hidden));
    plan.samples_to_guess = need.max_samples - plan.offer.shape.samples;
  }
  if (rounds_ > 0 && is_exact(need) && plan.offer.shape.buckets <= kTooFewToMeasure)
    plan.most_noise = need.noise_energy;
  offered_ = plan;
  return plan.offer;
}

Round* CosetHash::sample() {
  std::deque<CosetRound>& rounds = store_.rounds;
  const auto spare = std::find_if(rounds.begin(), rounds.end(),
                                  [](const CosetRound& round) { return round.number == 0; });
  CosetRound& round = spare != rounds.end() ? *spare : rounds.emplace_back();
  last_ = offered_;
  short_steps_failed_ = short_steps_failed_ || last_.stalls >= kStallsOfShortSteps;
  wasted_ = last_.offer.cost + (last_.stalls > 0 ? wasted_ : 0);
  round.sample(sampling_, last_.cosets, last_.offer.shape, last_.course->subgroups,
               reach_of(last_.cosets, *last_.course), last_.most_noise);
  if (last_.bins_to_guess > 0) round.suggest(guess_(last_.bins_to_guess, last_.samples_to_guess));
  ++last_.course->uses;
  ++rounds_;
  return &round;
}

}  // namespace dsft
