#include "dsft/peel/schedule.hpp"

#include <algorithm>
#include <cmath>

#include "dsft/peel/costs.hpp"

namespace dsft {
namespace {

// Every window spreads a unit of resolution over about this many buckets.
constexpr double kBucketsPerResolution = 1.25;

// A search that is going well ends within about this many times its next round.
constexpr double kRoundsToFinish = 2;
constexpr double kVisitsPerBin = 8;

// A round in noise that is much coarser than the last would decode nothing.
constexpr double kMostShrinking = 0.25;

// At this resolution per sample no two bins share a bucket.
constexpr double kFullResolution = 3;

bool is_clean(const Levels& levels) {
  return levels.loudest_noise < tuning::kCleanPower * levels.peak;
}

/// With few nodes, chance alone makes some band loud.
bool is_concentrated(const BankRound& round) {
  const double chance = 1 + 3 / std::sqrt(static_cast<double>(round.shape().nodes));
  return round.levels().loudest_noise >
         tuning::kConcentration * chance * round.levels().average_noise;
}

bool is_white(const BankRound& round) {
  const Levels& levels = round.levels();
  return !is_concentrated(round) &&
         levels.energy < tuning::kConcentration * levels.average_noise * round.shape().resolution();
}

/// Whether some bucket holds more than noise would put there.
bool has_peak(const BankRound& round) {
  return round.levels().peak >
         round.levels().loudest_noise *
             tallest_noise(static_cast<double>(round.shape().buckets()), round.shape().shifts);
}

/// Whether there is a gap between the bins found and any that could be left.
bool stand_clear(const Standing& standing) {
  const double least = square(2 * standing.judge->levels().limit);
  return std::all_of(standing.tones.begin(), standing.tones.end(),
                     [=](const Tone& tone) { return power_of(tone.value) > least; });
}

}  // namespace

bool is_plainly_not_noise(const Standing& standing) {
  return is_clean(standing.judge->levels()) || standing.is_leakage || standing.has_empty_band;
}

int Schedule::shifts_for(double resolution, double snr) const {
  const double largest_ratio =
      std::clamp(std::sqrt(snr) / 2, tuning::kNoisyRatio, tuning::kCleanRatio);
  const double buckets = kBucketsPerResolution * resolution;
  int shifts = kPack;
  while (shifts < tuning::kMostShifts &&
         Ladder::ratio_for(source_.length(), buckets, shifts) > largest_ratio) {
    shifts += kPack;
  }
  return shifts;
}

double Schedule::cost(const RoundShape& shape, double bins) const {
  return cost_of_hashing(goal_, shape) +
         kVisitsPerBin * cost_of_visit(shape.shifts) * bins / (source_.is_real() ? 2 : 1);
}

Step Schedule::clean_step(const KaiserShape& window, double resolution, double snr, double bins,
                          bool concentrated) const {
  Step step;
  step.shape = hasher_.shape(window, resolution, shifts_for(resolution, snr), concentrated);
  step.cost = cost(step.shape, bins);
  step.cost_to_finish = kRoundsToFinish * step.cost;
  return step;
}

double Schedule::sought(double known) const {
  return std::max(0.0, static_cast<double>(std::min(request_.count * (request_.one_sided ? 2 : 1),
                                                    tuning::kMostBinsAtFirst)) -
                           known);
}

double Schedule::known(const Fit& fit) const {
  return static_cast<double>(fit.bins().size()) * (source_.is_real() ? 2 : 1);
}

Step Schedule::first(const Fit& fit) const {
  const double resolution = std::min(std::max(tuning::kResolutionPerBin * sought(known(fit)),
                                              tuning::kResolutionPerKnownBin * known(fit)),
                                     kFullResolution * static_cast<double>(source_.length()));
  Step step = clean_step(hasher_.exact_window(), resolution, kInfinity, 0, false);
  step.cost_to_finish = kInfinity;  // nothing is known of the signal yet
  return step;
}

Step Schedule::next(const Fit& fit, const Standing& standing, bool stalled) const {
  const double last = fit.rounds().back()->shape().resolution();
  Outlook outlook{fit, standing, *standing.judge, stalled};
  outlook.known = known(fit);
  outlook.least = tuning::kResolutionPerKnownBin * outlook.known;
  if (stalled && !standing.search_is_done())
    outlook.least = std::max(outlook.least, tuning::kStalledGrowth * last);
  if (fit.rounds_sampled() >= tuning::kFreeRounds)
    outlook.least = std::max(outlook.least, tuning::kForcedGrowth * last);
  outlook.most = std::max(outlook.least,
                          tuning::kMostGrowth * std::max(outlook.judge.shape().resolution(), last));

  if (standing.is_leakage) return against_leakage(outlook);
  const Levels& levels = outlook.judge.levels();
  if (is_clean(levels)) return against_collisions(outlook);
  // Beside a quiet band, what looks like noise is a cluster. Each of its bins needs a node.
  const double crowding =
      std::min(tuning::kFewestBands / kBucketsPerResolution,
               levels.loudest_mean * outlook.judge.shape().resolution() / levels.energy);
  const double for_cluster = tuning::kFoldBucketsPerBin * crowding * sought(outlook.known);
  if (levels.quietest_noise < tuning::kCleanPower * levels.loudest_noise && for_cluster > last)
    return clean_step(hasher_.exact_window(), std::max(for_cluster, outlook.least), kInfinity,
                      outlook.known + sought(outlook.known), true);
  return against_noise(outlook);
}

/// The window, not the signal, set the last floor: look again as finely, through the best one.
Step Schedule::against_leakage(const Outlook& outlook) const {
  const RoundShape& shape = outlook.judge.shape();
  const double resolution =
      std::max({outlook.least, tuning::kResolutionPerBin * outlook.known, shape.resolution() / 2});
  return clean_step(hasher_.exact_window(), resolution, kInfinity, outlook.known,
                    shape.bands == tuning::kFewestBands);
}

/// Makes room for the bins under the peaks.
Step Schedule::against_collisions(const Outlook& outlook) const {
  const Levels& levels = outlook.judge.levels();
  const double hidden =
      tuning::kBinsPerPeak *
      static_cast<double>(outlook.judge.meter.count_peaks(square(outlook.fit.rounding())));
  const double resolution = std::max(outlook.least, tuning::kResolutionPerBin * hidden);
  const KaiserShape& window = hasher_.window([&](const KaiserShape& shape) {
    return shape.leak * outlook.fit.largest() <
           tuning::kLeakShareOfCleanNoise * std::sqrt(levels.quietest_noise);
  });
  const double snr =
      levels.peak / levels.loudest_noise * resolution / outlook.judge.shape().resolution();
  return clean_step(window, resolution, snr, outlook.known + hidden, false);
}

/// The noise in a bucket falls as 1 / resolution, and a value's variance as 1 / information.
Step Schedule::against_noise(const Outlook& outlook) const {
  const Standing& standing = outlook.standing;
  const Levels& levels = outlook.judge.levels();
  const double now = outlook.judge.shape().resolution();
  const double noise_energy = levels.loudest_noise * now;
  const bool searching = !standing.search_is_done();
  const double sought = sought_power(standing);

  double resolution = std::max(
      outlook.least, now * (standing.keeps_promise() ? tuning::kForcedGrowth : kMostShrinking));
  double hidden = 0;
  // Ruling bins out needs no shifts to decode them.
  const bool rules_out = searching && !standing.tones.empty() &&
                         (outlook.stalled || stand_clear(standing)) && !has_peak(outlook.judge);
  if (rules_out) {
    // Smaller rounds come first, in case there is more to find, and lead up to the last.
    double goal = to_rule_out(outlook, kPack);
    while (goal > tuning::kMostGrowth * outlook.most && std::isfinite(goal))
      goal /= tuning::kMostGrowth;
    if (goal > 2 * outlook.most) goal /= tuning::kMostGrowth;
    resolution = std::max(resolution, std::min(goal, 2 * outlook.most));
  } else if (searching) {
    hidden =
        tuning::kBinsPerPeak * static_cast<double>(outlook.judge.meter.count_peaks(sought / 4));
    const double to_decode = tuning::kDecodingSnr * noise_energy / sought;
    resolution = std::max({resolution, tuning::kResolutionPerBin * hidden,
                           std::min(to_decode, to_rule_out(outlook, 2 * kPack))});
  }
  const double most = rules_out ? resolution : outlook.most;
  const int shifts =
      rules_out ? kPack
                : shifts_for(std::min(resolution, most), sought * resolution / noise_energy);
  if (standing.shortfall > 1) {
    // By the noise of the loudest band, or by how the errors have fallen so far if that is less.
    const double by_noise = tuning::kRefiningMargin * standing.lacking_precision *
                            (is_white(outlook.judge) ? levels.average_noise * now
                             : searching             ? noise_energy
                                                     : levels.loudest_mean * now);
    const double by_errors = (tuning::kMargin * standing.shortfall - 1) * outlook.fit.information();
    resolution = std::max(resolution, std::min(by_noise, by_errors) / shifts);
  }
  const double information_wanted = resolution * shifts;
  resolution = std::min(resolution, most);

  Step step;
  step.shape = shape_in_noise(outlook, resolution, shifts);
  step.least_size = std::clamp(std::sqrt(tuning::kInterferingSnr * noise_energy / resolution),
                               tuning::kIrrelevantSize * standing.needed_size,
                               tuning::kContendingSize * standing.needed_size);
  // So few shifts would let a peak of the noise pass for a bin.
  if (shifts == kPack && is_white(outlook.judge)) {
    const double tallest = tallest_noise(static_cast<double>(step.shape.buckets()), shifts) *
                           levels.average_noise * now / step.shape.resolution();
    step.least_size = std::max(step.least_size, std::sqrt(tallest) / step.shape.window->worst_gain);
  }
  step.cost = cost(step.shape, outlook.known + hidden);
  const double in_all =
      std::max(information_wanted, searching ? information_to_finish(outlook) : 0);
  const double hashing = cost_of_hashing(goal_, step.shape);
  step.cost_to_finish =
      (step.cost + hashing * std::max(0.0, in_all / step.shape.information() - 1)) *
      (searching && !rules_out ? kRoundsToFinish : 1);
  step.cost_for_values = hashing * information_wanted / step.shape.information();
  return step;
}

/// With the lightest window whose leakage stays below the noise.
RoundShape Schedule::shape_in_noise(const Outlook& outlook, double resolution, int shifts) const {
  const Levels& levels = outlook.judge.levels();
  const double noise_size =
      std::sqrt(levels.average_noise * outlook.judge.shape().resolution() / resolution);
  const KaiserShape& window = hasher_.window([&](const KaiserShape& shape) {
    return !outlook.standing.has_empty_band &&
           shape.leak * outlook.fit.largest() <= tuning::kLeakShareOfNoise * noise_size &&
           shape.leaked_energy * outlook.fit.found_energy() <=
               tuning::kLeakShareOfResidual * levels.energy;
  });
  RoundShape shape =
      is_white(outlook.judge)
          ? hasher_.shape_in_white_noise(window, resolution, shifts, has_peak(outlook.judge))
          : hasher_.shape(window, resolution, shifts, is_concentrated(outlook.judge));
  shape.is_single = hasher_.allows_single(window, outlook.fit.largest());
  return shape;
}

/// The resolution at which the detection limit falls to the size needed.
double Schedule::to_rule_out(const Outlook& outlook, int shifts) const {
  const RoundShape& judge = outlook.judge.shape();
  const Levels& levels = outlook.judge.levels();
  const double noise = levels.loudest_noise < tuning::kMargin * levels.average_noise
                           ? levels.average_noise
                           : levels.loudest_noise;
  const double per_limit = noise * judge.resolution() / square(outlook.standing.needed_size);
  // The limit hardly depends on the number of buckets, so a rough one will do.
  const double buckets = std::max(100.0, 20 * per_limit);
  return per_limit * limit_over_noise(*judge.window, buckets, shifts);
}

/// The most that the smallest bin still to be found could hold.
double Schedule::sought_power(const Standing& standing) const {
  const BankRound& judge = *standing.judge;
  if (standing.missing == 0 || standing.search_is_done()) return square(standing.needed_size);
  const double equal_share =
      judge.levels().energy / static_cast<double>(standing.missing * (request_.one_sided ? 2 : 1));
  const double tallest_peak = judge.levels().peak / square(judge.shape().window->worst_gain);
  return std::max(square(standing.needed_size), std::min(equal_share, tallest_peak));
}

double Schedule::information_to_finish(const Outlook& outlook) const {
  const Standing& standing = outlook.standing;
  const double noise_energy =
      outlook.judge.levels().loudest_noise * outlook.judge.shape().resolution();
  if (standing.missing == 0 || !outlook.stalled) {
    // In a cluster the noise is other bins, peaks and all.
    const Levels& levels = outlook.judge.levels();
    const double peaks =
        is_concentrated(outlook.judge) ? levels.loudest_mean / levels.loudest_noise : 1;
    return peaks * noise_energy /
           (square(std::min(goal_.rtol, tuning::kLoosestRtol)) * sought_power(standing));
  }
  // With bins missing and none in sight, the search may have to go down to the floor, and to
  // tell that from the largest of the noise's own N bins.
  const auto length = static_cast<double>(source_.length());
  const double room =
      square(standing.needed_size) - tuning::kMargin * std::log(length) * noise_energy / length;
  return room > 0 ? kPack * to_rule_out(outlook, kPack) * square(standing.needed_size) / room
                  : kInfinity;
}

}  // namespace dsft
