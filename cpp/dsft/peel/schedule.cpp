#include "dsft/peel/schedule.hpp"

#include <algorithm>
#include <cmath>

#include "dsft/peel/costs.hpp"
#include "dsft/peel/tuning.hpp"

namespace dsft {
namespace {

// A search that is going well ends within about this many times its next round.
constexpr double kRoundsToFinish = 2;

// A round in noise that is much coarser than the last would decode nothing.
constexpr double kMostShrinking = 0.25;

// At this resolution per sample no two bins share a bucket.
constexpr double kFullResolution = 3;

// A round that vouches for folds has this share of their information. An error of theirs that it
// cannot see is then within twice as many standard errors.
constexpr double kShareToVouch = 0.25;

// A cluster is taken for no more crowded than this, over the mean of the spectrum.
constexpr double kMostCrowding = 6.4;

// For planning: the power that a hash keeps of a bin between two buckets.
constexpr double kUsualGain = 0.6;

bool is_white(const Round& round) {
  const Levels& levels = round.levels();
  return !levels.is_concentrated &&
         levels.energy < tuning::kConcentration * levels.average_noise * round.shape().resolution;
}

/// Whether some bucket holds more than noise would put there.
bool has_peak(const Round& round) {
  return round.levels().peak >
         round.levels().loudest_noise *
             tallest_noise(static_cast<double>(round.shape().buckets), round.shape().shifts);
}

/// Whether there is a gap between the bins found and any that could be left.
bool stand_clear(const Standing& standing) {
  const double least = square(2 * standing.judge->levels().limit);
  return std::all_of(standing.tones.begin(), standing.tones.end(),
                     [=](const Tone& tone) { return power_of(tone.value) > least; });
}

/// With the fewest shifts, a peak of white noise up to this size could pass for a bin.
double size_of_noise_peaks(const Need& need, const RoundShape& shape) {
  if (shape.shifts > kPack) return 0;
  const double tallest = tallest_noise(static_cast<double>(shape.buckets), shape.shifts);
  return std::sqrt(tallest * need.noise_energy / shape.resolution) / shape.worst_gain;
}

/// The depth at which the detection limit falls to the size needed.
double depth_to_rule_out(const Standing& standing, int shifts) {
  const Levels& levels = standing.judge->levels();
  const double noise = levels.loudest_noise < tuning::kMargin * levels.average_noise
                           ? levels.average_noise
                           : levels.loudest_noise;
  const double per_limit =
      noise * standing.judge->shape().resolution / square(standing.needed_size);
  // The limit hardly depends on the number of buckets, so a rough one will do.
  return per_limit * limit_over_noise(std::max(100.0, 20 * per_limit), shifts);
}

}  // namespace

bool is_plainly_not_noise(const Standing& standing) {
  return standing.judge->levels().is_clean() || standing.is_leakage || standing.has_empty_band;
}

Step Schedule::cheapest(Need need) const {
  need.max_samples = request_.max_samples - context_.samples_read;
  need.visits += kVisitsPerBin * need.hidden / (source_.is_real() ? 2 : 1);
  Step step;
  double bid = kInfinity;
  for (Hash* hash : hashes_) {
    const std::optional<Offer> offer = hash->offer(need, bid);
    // What is cut short does not meet the need.
    if (!offer ||
        (step.hash != nullptr && (offer->is_cut || offer->cost + offer->cost_to_fit >= bid)))
      continue;
    bid = offer->cost + offer->cost_to_fit;
    step = {*offer, hash, 0, kRoundsToFinish * bid};
  }
  return step;
}

double Schedule::sought(double known) const {
  return std::max(0.0, static_cast<double>(std::min(request_.count * (request_.one_sided ? 2 : 1),
                                                    tuning::kMostBinsAtFirst)) -
                           known);
}

double Schedule::count_known(const Fit& fit) const {
  return static_cast<double>(fit.bins().size()) * (source_.is_real() ? 2 : 1);
}

Need Schedule::need_for_known(const Fit& fit) const {
  Need need;
  need.visits = static_cast<double>(fit.bins().size()) +
                (kVisitsPerBin - 1) * static_cast<double>(fit.unsettled());
  need.least_depth = tuning::kResolutionPerKnownBin * count_known(fit);
  return need;
}

Step Schedule::first(const Fit& fit) const {
  Need need = need_for_known(fit);
  need.hidden = sought(count_known(fit));
  need.most_depth = kFullResolution * static_cast<double>(source_.length());
  Step step = cheapest(need);
  // Nothing is known of the signal yet.
  step.cost_to_fit = 0;
  step.cost_to_finish = kInfinity;
  return step;
}

Step Schedule::next(const Fit& fit, const Standing& standing, Index found) const {
  const bool stalled = found == 0;
  Outlook outlook{fit, standing, *standing.judge, stalled, count_known(fit), need_for_known(fit)};
  const RoundShape& judge = outlook.judge.shape();
  const Levels& levels = outlook.judge.levels();
  const double last = fit.rounds().back()->shape().depth;
  Need& need = outlook.need;
  // A fold that finds nothing wants more shifts, or another hash.
  if (stalled && !standing.search_is_done() && !judge.can_beat)
    need.least_depth = std::max(need.least_depth, tuning::kStalledGrowth * last);
  if (fit.rounds_sampled() >= tuning::kFreeRounds)
    need.least_depth = std::max(need.least_depth, tuning::kForcedGrowth * last);
  need.found = found;
  need.sought = sought(outlook.known);
  need.noise_energy = levels.average_noise * judge.resolution;
  need.rounding = fit.rounding();
  need.largest = fit.largest();
  need.is_noisy = levels.average_noise > square(tuning::kNoiseInRounding * fit.rounding());
  if (judge.can_beat && need.is_noisy) {
    need.information = kShareToVouch * fit.information();
    // A false bin can turn in step with a true one at four shifts, and a first fold is too weak a
    // witness to tell.
    if (fit.rounds_sampled() == 1) need.least_shifts = 2 * kPack;
  }

  if (standing.is_leakage) return against_leakage(outlook);
  if (levels.is_clean()) return against_collisions(outlook);
  // Beside a quiet band, what looks like noise is a cluster. Each of its bins needs a node.
  const double crowding =
      std::min(kMostCrowding, levels.loudest_mean * judge.resolution / levels.energy);
  const double for_cluster = tuning::kFoldBucketsPerBin * crowding * sought(outlook.known);
  if (levels.quietest_noise < tuning::kCleanPower * levels.loudest_noise && for_cluster > last) {
    need.least_depth = std::max(need.least_depth, for_cluster);
    need.hidden = sought(outlook.known);
    need.colour = Colour::kConcentrated;
    return cheapest(need);
  }
  return against_noise(outlook);
}

/// The hash, not the signal, set the last floor: look again as finely, with no leakage.
Step Schedule::against_leakage(const Outlook& outlook) const {
  Need need = outlook.need;
  need.least_depth = std::max({need.least_depth, tuning::kResolutionPerBin * outlook.known,
                               outlook.judge.shape().depth / 2});
  if (!is_white(outlook.judge)) need.colour = Colour::kConcentrated;
  return cheapest(need);
}

/// Makes room for the bins under the peaks.
Step Schedule::against_collisions(const Outlook& outlook) const {
  const Levels& levels = outlook.judge.levels();
  const double resolution = outlook.judge.shape().resolution;
  Need need = outlook.need;
  need.hidden = outlook.judge.hidden_bins(square(need.rounding));
  // One bucket of a fold can hold a whole comb.
  if (outlook.judge.shape().can_beat) need.hidden = std::max(need.hidden, sought(outlook.known));
  // Once the peaks are out, the values' errors must be small beside the noise.
  if (need.is_noisy && outlook.standing.missing > 0 && !goal_.ends_in_pass) {
    const double in_all = tuning::kMargin * tuning::kRefiningMargin *
                          std::min(sought(0), outlook.known + need.hidden) /
                          tuning::kErrorShareOfResidual;
    need.information = std::max(need.information, in_all - outlook.fit.information());
  }
  need.snr = levels.peak / (levels.loudest_noise * resolution);
  need.most_leak = tuning::kLeakShareOfCleanNoise * std::sqrt(levels.quietest_noise * resolution);
  need.most_leaked_energy = kInfinity;
  Step step = cheapest(need);
  // A fold leaks nothing, so its noise is the signal's own.
  if (outlook.judge.shape().can_beat && need.is_noisy)
    step.least_size = size_of_noise_peaks(need, step.shape);
  return step;
}

/// The noise in a bucket falls as 1 / depth, and a value's variance as 1 / information.
Need Schedule::need_in_noise(const Outlook& outlook) const {
  const Standing& standing = outlook.standing;
  const Levels& levels = outlook.judge.levels();
  const RoundShape& judge = outlook.judge.shape();
  const double noise_energy = levels.loudest_noise * judge.resolution;
  const bool searching = !standing.search_is_done();
  const double sought = sought_power(standing);

  Need need = outlook.need;
  need.has_peaks = has_peak(outlook.judge);
  need.colour = is_white(outlook.judge)  ? Colour::kWhite
                : levels.is_concentrated ? Colour::kConcentrated
                                         : Colour::kUnknown;
  need.most_depth = std::max(
      need.least_depth,
      tuning::kMostGrowth * std::max(judge.depth, outlook.fit.rounds().back()->shape().depth));
  need.least_depth =
      std::max(need.least_depth,
               judge.depth * (standing.keeps_promise() ? tuning::kForcedGrowth : kMostShrinking));
  need.snr = sought / noise_energy;
  if (searching && !standing.tones.empty() && (outlook.stalled || stand_clear(standing)) &&
      !need.has_peaks) {
    // Ruling bins out needs no shifts to decode them. Smaller rounds come first, in case there is
    // more to find, and lead up to the last.
    const double most = 2 * kUsualGain * need.most_depth;
    double goal = depth_to_rule_out(standing, kPack);
    while (goal > most && std::isfinite(goal)) goal /= tuning::kMostGrowth;
    need.snr = 0;
    need.depth_to_decode = kInfinity;
    need.depth_to_rule_out = std::min(goal, most);
    need.most_depth *= 2;
  } else if (searching) {
    need.hidden = outlook.judge.hidden_bins(sought / 4);
    need.depth_to_decode = tuning::kDecodingSnr / need.snr;
    need.depth_to_rule_out = depth_to_rule_out(standing, 2 * kPack);
  }
  if (standing.shortfall > 1) {
    // By the noise of the loudest band, or by how the errors have fallen so far if that is less.
    const double noise = need.colour == Colour::kWhite ? levels.average_noise
                         : searching                   ? levels.loudest_noise
                                                       : levels.loudest_mean;
    const double by_noise = tuning::refining_margin(standing.wanted) * standing.lacking_precision *
                            noise * judge.resolution;
    const double by_errors = (tuning::kMargin * standing.shortfall - 1) * outlook.fit.information();
    need.information = std::max(need.information, std::min(by_noise, by_errors));
  }
  if (!standing.has_empty_band) {
    need.most_leak = tuning::kLeakShareOfNoise * std::sqrt(need.noise_energy);
    need.most_leaked_energy =
        tuning::kLeakShareOfResidual * levels.energy / outlook.fit.found_energy();
  }
  return need;
}

Step Schedule::against_noise(const Outlook& outlook) const {
  const Standing& standing = outlook.standing;
  const Need need = need_in_noise(outlook);
  Step step = cheapest(need);
  const RoundShape& shape = step.shape;
  const double noise_energy =
      outlook.judge.levels().loudest_noise * outlook.judge.shape().resolution;
  step.least_size = std::clamp(std::sqrt(tuning::kInterferingSnr * noise_energy / shape.depth),
                               tuning::kIrrelevantSize * standing.needed_size,
                               tuning::kContendingSize * standing.needed_size);
  if (need.colour == Colour::kWhite)
    step.least_size = std::max(step.least_size, size_of_noise_peaks(need, shape));

  const bool searching = !standing.search_is_done();
  const double wanted = std::max(need.information, shape.information());
  const double in_all = std::max(wanted, searching ? information_to_finish(outlook) : 0);
  step.cost_to_finish = (step.cost_to_fit + step.cost * in_all / shape.information()) *
                        (searching && need.snr > 0 ? kRoundsToFinish : 1);
  step.cost_for_values = step.cost * wanted / shape.information();
  return step;
}

/// The most that the smallest bin still to be found could hold.
double Schedule::sought_power(const Standing& standing) const {
  const Round& judge = *standing.judge;
  if (standing.missing == 0 || standing.search_is_done()) return square(standing.needed_size);
  const double equal_share =
      judge.levels().energy / static_cast<double>(standing.missing * (request_.one_sided ? 2 : 1));
  const double tallest_peak = judge.levels().peak / square(judge.shape().worst_gain);
  return std::max(square(standing.needed_size), std::min(equal_share, tallest_peak));
}

double Schedule::information_to_finish(const Outlook& outlook) const {
  const Standing& standing = outlook.standing;
  const double noise_energy =
      outlook.judge.levels().loudest_noise * outlook.judge.shape().resolution;
  if (standing.missing == 0 || !outlook.stalled) {
    // In a cluster the noise is other bins, peaks and all.
    const Levels& levels = outlook.judge.levels();
    const double peaks = levels.is_concentrated ? levels.loudest_mean / levels.loudest_noise : 1;
    return peaks * noise_energy /
           (square(std::min(goal_.rtol, tuning::kLoosestRtol)) * sought_power(standing));
  }
  // With bins missing and none in sight, the search may have to go down to the floor, and to
  // tell that from the largest of the noise's own N bins.
  const auto length = static_cast<double>(source_.length());
  const double room =
      square(standing.needed_size) - tuning::kMargin * std::log(length) * noise_energy / length;
  return room > 0 ? kPack * depth_to_rule_out(standing, kPack) / kUsualGain *
                        square(standing.needed_size) / room
                  : kInfinity;
}

}  // namespace dsft
