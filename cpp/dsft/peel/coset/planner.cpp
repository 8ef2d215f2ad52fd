#include "dsft/peel/coset/planner.hpp"

#include "dsft/core/primes.hpp"
#include "dsft/peel/coset/cosets.hpp"
#include "dsft/peel/costs.hpp"

namespace dsft {
namespace {

constexpr double kFewestBuckets = 8;
constexpr double kMostBuckets = 1e10;  // far past any memory limit

// Every exact round frees the bins that the others hold, so one bucket a bin reads least. Orders
// can be far apart. Many crowded rounds then read less than one that is too large by this factor,
// up to that load, and if a few bins stand alone.
constexpr double kBucketsPerExactBin = 0.9;
constexpr double kMostExcess = 3.6;
constexpr double kMostLoad = 5.6;
constexpr double kFewestAlone = 3;

// With fewer, the fullest row of buckets would leave too few samples to spare.
constexpr double kBucketsPerBinIfThin = 2;

// An exact round's samples may cost this share of the rest, even if fewer would do.
constexpr double kShareOfFixedCosts = 0.3;

// A ring takes this many buckets before a subgroup is put beside it, and no fewer than the second.
constexpr double kUsualRing = 128;
constexpr Index kSmallestRing = 2 * Index{kFootprint};

// The most between two rungs: in all, times the rounding, where a ring's neighbours interfere, and
// over the root of an exact bin's SNR.
constexpr double kLargestRatio = 1 << 20;
constexpr double kRatioTimesRounding = 0.05;
constexpr double kLargestRatioInRing = 64;
constexpr double kExactRatio = 0.01;

bool can_begin_to_peel(double bins, double buckets) {
  const double load = bins / buckets;
  return load < 1 || (load < kMostLoad && bins * std::exp(-load) > kFewestAlone);
}

}  // namespace

double Planner::depth_for(double per_bin, double gain) const {
  const double least = std::max(kFewestBuckets, demand_.least_depth);
  if (is_exact(need_)) {
    // Where samples are cheap, a larger round spares the fixed costs of another.
    const Index axes = field_.grid().axes();
    const double fixed = kLeastCosetCost + need_.visits * cost_of_visit_to_cosets(kPack, axes, 1);
    const double cheap =
        kShareOfFixedCosts * fixed / (kPack * (sample_cost_ + static_cast<double>(axes)));
    return std::max({least, per_bin * need_.hidden, cheap});
  }
  const double enough = std::min(need_.depth_to_decode, need_.depth_to_rule_out / square(gain));
  return std::max(least, std::min(need_.most_depth,
                                  std::max({need_.least_depth, per_bin * need_.hidden, enough})));
}

void Planner::add_shifts(double depth, CosetShape& cosets) const {
  cosets.is_exact = is_exact(need_);
  cosets.ratio = 0;
  cosets.shifts = need_.least_shifts;
  if (need_.snr == 0) return;
  const double snr = demand_.needs_margin ? 0 : need_.snr * depth;
  const double largest = cosets.lines > 0
                             ? kLargestRatioInRing
                             : std::min(kLargestRatio, kRatioTimesRounding / field_.rounding());
  cosets.ratio = std::min(largest, std::max(tuning::largest_ratio(snr),
                                            cosets.is_exact ? kExactRatio * std::sqrt(snr) : 0));
  cosets.shifts = std::max(cosets.shifts, Cosets::shifts_for(field_.grid().shape(), cosets.ratio));
  if (!cosets.is_exact) cosets.shifts = static_cast<int>(cosets.columns());
}

std::optional<CosetShape> Planner::whole(const Subgroups& subgroups) const {
  CosetShape cosets;
  double depth = depth_for(is_exact(need_) ? kBucketsPerExactBin : tuning::kFoldBucketsPerBin, 1);
  add_shifts(depth, cosets);
  // Past twice the shifts, information is better spent on buckets.
  depth = std::max(depth, std::min(need_.most_depth, need_.information / (2 * cosets.shifts)));

  Index in_lines = 1;
  for (int line = 0; line < demand_.lines; ++line)
    in_lines = capped_product(in_lines, subgroups.line_order(line));
  const auto enough = static_cast<Index>(std::ceil(std::min(depth, kMostBuckets)));
  const std::vector<Index> orders = subgroups.orders(ceil_div(enough, in_lines), demand_.lines);
  cosets.order = capped_product(in_lines, orders.back());
  if (is_exact(need_) && orders.size() > 1 &&
      static_cast<double>(cosets.order) > kMostExcess * depth) {
    const Index smaller = in_lines * orders[orders.size() - 2];
    if (can_begin_to_peel(need_.hidden, static_cast<double>(smaller))) cosets.order = smaller;
  }
  const auto order = static_cast<double>(cosets.order);
  const bool is_too_small = capped_product(in_lines, orders.back()) < enough;
  const bool is_worth_a_try =
      is_exact(need_) && order >= demand_.least_depth && can_begin_to_peel(need_.hidden, order);
  if (order > kMostBuckets || (is_too_small && !is_worth_a_try)) return std::nullopt;

  add_shifts(order, cosets);
  const double for_values =
      std::min(need_.information, 2 * cosets.shifts * need_.most_depth) / order;
  if (for_values > cosets.shifts)
    cosets.shifts = static_cast<int>(round_up(static_cast<Index>(std::ceil(for_values)), kPack));
  // If it fails, the whole round is read after all.
  cosets.is_thin = cosets.is_exact && !field_.in_memory() && field_.window_overhead() == 0 &&
                   order > kBucketsPerBinIfThin * (need_.hidden + need_.least_depth) &&
                   2 * order * cosets.shifts <= static_cast<double>(need_.max_samples);
  return cosets;
}

std::optional<CosetShape> Planner::windowed(const Subgroups& subgroups) const {
  CosetShape cosets;
  const int lines = cosets.lines = std::max(1, demand_.lines);
  const KaiserShape& rough =
      windows_.choose(field_, need_, depth_for(tuning::kResolutionPerBin, 1));
  double depth = depth_for(tuning::kResolutionPerBin, std::pow(rough.worst_gain, lines));
  add_shifts(depth, cosets);
  depth = std::max(depth, std::min(need_.most_depth, need_.information / cosets.shifts));
  const KaiserShape& window = windows_.choose(field_, need_, depth);
  cosets.window = &window;

  const double buckets =
      std::min(kMostBuckets, depth / std::pow(window.efficiency * window.taps_per_band, lines));
  const auto ring_beside = [&](Index order) {
    return std::pow(buckets / static_cast<double>(order), 1.0 / lines);
  };
  // A longer window would come round to its own samples.
  const double longest =
      static_cast<double>(subgroups.line_order(lines - 1)) / (2 * window.taps_per_band);
  for (const Index order : subgroups.orders(static_cast<Index>(buckets), lines)) {
    if ((lines > 1 || ring_beside(order) < kUsualRing) && ring_beside(cosets.order) <= longest)
      break;
    cosets.order = order;
  }
  const double ring = std::max<double>(kSmallestRing, ring_beside(cosets.order));
  if (ring > longest) return std::nullopt;
  cosets.ring = kPack * next_smooth(static_cast<Index>(std::ceil(ring / kPack)));
  return cosets;
}

CosetShape Planner::shrink(CosetShape cosets, const Subgroups& subgroups) const {
  add_shifts(static_cast<double>(cosets.buckets()), cosets);
  const Index nodes = need_.max_samples / cosets.shifts;
  if (cosets.lines > 0) {
    cosets.order = 1;
    const double taps = std::pow(static_cast<double>(nodes), 1.0 / cosets.lines);
    const double most =
        std::min(taps, static_cast<double>(subgroups.line_order(cosets.lines - 1)) / 2);
    cosets.ring = static_cast<Index>(most / cosets.window->taps_per_band) / kPack * kPack;
    while (cosets.ring > 0 && !is_smooth(cosets.ring)) cosets.ring -= kPack;
    if (cosets.ring < kSmallestRing) cosets.ring = 0;
    return cosets;
  }
  const std::vector<Index> orders = subgroups.orders(std::min(nodes, cosets.order), 0);
  const auto end = std::upper_bound(orders.begin(), orders.end(), nodes);
  cosets.order =
      end == orders.begin() || static_cast<double>(end[-1]) < kFewestBuckets ? 0 : end[-1];
  // What the next order would not use goes to shifts.
  if (cosets.order > 0 && !cosets.is_exact)
    cosets.shifts = static_cast<int>(
        std::min<Index>(2 * Index{cosets.shifts}, need_.max_samples / cosets.order));
  return cosets;
}

}  // namespace dsft
