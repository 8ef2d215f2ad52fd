// The constants of the default method, each with its reason. Those that trade time against
// samples were chosen with bench/run.py; those that guard the promise, with bench/soak.py.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "dsft/core/types.hpp"

namespace dsft::tuning {

// Windows ----------------------------------------------------------------------------------------

struct WindowChoice {
  double taps_per_band;
  double beta;
};

/// From the cheapest, for heavy noise, to the sharpest, whose leakage is 4e-13. Each main lobe is
/// about 0.7 of a bucket wide (one sigma) and fits a footprint.
inline constexpr std::array<WindowChoice, 5> kWindows = {
    {{1, 3.5}, {1, 7}, {1.5, 13}, {2, 21}, {2.5, 31.3}}};

/// A window is exact if it leaks this much less than the signal's rounding.
inline constexpr double kExactLeakShare = 0.05;

/// The largest bin may leak this share of the noise's amplitude into a bucket,
inline constexpr double kLeakShareOfNoise = 0.3;
/// or this share where few buckets hold any noise to measure,
inline constexpr double kLeakShareOfCleanNoise = 0.03;
/// and all bins together this share of the residual's energy.
inline constexpr double kLeakShareOfResidual = 0.05;

// The size of a round ----------------------------------------------------------------------------

/// Resolution per bin sought. Half of the bins then stand alone, and finding those frees most
/// others.
inline constexpr double kResolutionPerBin = 4.2;

/// Resolution per bin already known, whose errors would otherwise fill a small round.
inline constexpr double kResolutionPerKnownBin = 0.8;

/// A peak that would not decode holds this many bins, on average.
inline constexpr double kBinsPerPeak = 2.3;

/// s is only an upper bound, so a first round plans for no more than this.
inline constexpr Index kMostBinsAtFirst = 8192;

/// No stretch longer than 1/13 of the signal goes unseen.
inline constexpr Index kFewestNodes = 13;

/// A search that fails its audit with fewer nodes than this a round starts again with this many.
inline constexpr Index kNodesAfterAudit = 250;

/// A fold has at least this many buckets for each bin sought, so that few hold more than two.
inline constexpr double kFoldBucketsPerBin = 1.5;

/// Long windows are cheaper to read, but many nodes separate a cluster of bins. Bands are doubled
/// while this many nodes are left, unless the residual is concentrated or a window is costly.
inline constexpr Index kNodesForLongerWindows = 64;
inline constexpr int kFewestBands = 8;
inline constexpr int kMostBands = 2048;
/// Costly windows start with one band for this many samples of that cost, so that few rounds are
/// needed, but with no more than one for this many samples of the signal.
inline constexpr Index kOverheadPerBand = 32;
inline constexpr Index kLengthPerBand = 4096;
inline constexpr double kConcentration = 1.7;  // the loudest band over the mean

/// A round that found nothing is followed by one at least this much finer, and none by one more
/// than kMostGrowth finer: a cluster's noise falls faster than predicted.
inline constexpr double kStalledGrowth = 2;
inline constexpr double kMostGrowth = 8;

/// After this many rounds each is finer than the last, which bounds their number.
inline constexpr int kFreeRounds = 6;
inline constexpr double kForcedGrowth = 1.5;

/// Planned sizes have this much in hand, since a second try costs more than the margin.
inline constexpr double kMargin = 1.25;
inline constexpr double kRefiningMargin = 1.4;  // the worst-placed of many bins sets the size
inline double refining_margin(Index bins) {     // and of very many, the unluckiest
  return std::max(kRefiningMargin, 0.85 + 0.15 * std::log(static_cast<double>(bins)));
}

/// A round this much smaller than the newest adds nothing, and may have missed every burst.
inline constexpr double kForgetRatio = 10;

/// Once the promise is kept, a residual that is plainly not noise is pursued until this many times
/// the samples have been read.
inline constexpr Index kPolishBudget = 6;
/// A signal with more unwanted bins than this is not sparse enough to be worth it.
inline constexpr Index kMostPolishedSpares = 4096;

// Decoding ---------------------------------------------------------------------------------------

/// The shape of a peak places its bin to within this many buckets either way.
inline constexpr double kPositionRange = 0.3;

/// The largest ratio between the rungs of a ladder of shifts, at this power over the noise's.
inline double largest_ratio(double snr) { return std::clamp(std::sqrt(snr) / 2, 4.5, 300.0); }
inline constexpr int kMostShifts = 32;

/// The rms misfit allowed is kMisfit / ratio: a step then slips at about three sigma.
inline constexpr double kMisfit = 1.2;
inline constexpr double kLargestMisfit = 0.5;

/// A peak's neighbours may differ this much from the window's shape. Sidelobes differ by more.
inline constexpr double kShapeTolerance = 0.45;

/// Bucket power over the noise's: below the first nothing is tried, at the second nearly all
/// decode.
inline constexpr double kAttemptSnr = 3.5;
inline constexpr double kDecodingSnr = 26;

/// Bins above the first share of the needed size are always decoded, those below the second never,
/// and those between if they stand this far above the noise, so that removing them helps.
inline constexpr double kContendingSize = 0.5;
inline constexpr double kIrrelevantSize = 0.01;
inline constexpr double kInterferingSnr = 30;

/// A bucket of noise alone seldom has more than this many times its mean power.
inline constexpr double kLuckyNoise = 2.5;

/// Noise is mere rounding while a bucket's is under this share of it.
inline constexpr double kNoiseInRounding = 0.125;

/// The residual is clean if the noise lies this far below its peaks, in power.
inline constexpr double kCleanPower = 1e-4;

inline constexpr int kMostPasses = 60;
inline constexpr Index kMostRefits = 20;  // of each bin in a round, on average

// Errors -----------------------------------------------------------------------------------------

/// A reading's variance is its band's mean power, held within these multiples of its own scatter,
/// and at least this share of the band's noise.
inline constexpr double kLeastNoise = 0.5;
inline constexpr double kLeastScatter = 0.5;
/// Four shifts may agree by luck.
constexpr double most_scatter(int shifts) { return shifts > 4 ? 8 : 30; }

/// A scatter this far below the noise is no luck: the shifts have met the same samples of a
/// waveform.
inline constexpr double kImpossibleScatter = 0.05;

/// A band with more bins than readings still counts as having this share of them free.
inline constexpr double kLeastFreedom = 0.03;

/// Two bins in one bucket can hide each other's errors, so a round may improve on the others
/// by no more than this factor in variance, unless only rounding is left.
inline constexpr double kTrustInOneRound = 50;

/// A change is not worth subtracting under this share of a value's variance, or under this many
/// times the least variance that the noise allows.
inline constexpr double kNegligibleChange = 0.03;
inline constexpr double kChangeLostInNoise = 2;

/// Standard errors that a value needs to be kept as a bin.
inline constexpr double kSignificance = 3;

/// The largest relative error at which a bin is told from noise, whatever rtol says.
inline constexpr double kLoosestRtol = 0.15;

/// A bin that fits its own round this well, in relative variance, needs no second witness.
inline constexpr double kSelfEvident = 1e-9;

/// A value is settled once its error is this share of the rounding.
inline constexpr double kSettledShare = 0.15;

/// The values' errors may add this share to the energy that the result leaves.
inline constexpr double kErrorShareOfResidual = 0.04;

/// A hidden bin is bounded by its bucket's power, less this share of the noise, plus this many
/// standard deviations.
inline constexpr double kNoiseCredit = 0.6;
inline constexpr double kDetectionMargin = 2.2;

/// Rounds whose residuals differ by this factor have seen different signals.
inline constexpr double kUnevenEnergy = 16;

// Costs ------------------------------------------------------------------------------------------

/// The shares of the rival's cost that may be spent on hope alone, and on a search whose end is in
/// sight. If that was a mirage, the call still takes less than twice the rival's time.
inline constexpr double kExplorationShare = 0.15;
inline constexpr double kCommittedShare = 0.6;

}  // namespace dsft::tuning
