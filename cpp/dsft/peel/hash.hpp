// A kind of round. The schedule says what it needs, each hash offers a round that meets the need,
// and the cheapest is sampled.
#pragma once

#include <optional>

#include "dsft/core/random.hpp"
#include "dsft/peel/round.hpp"
#include "dsft/source/source.hpp"

namespace dsft {

/// What the hashes of one search share.
struct Sampling {
  Context& context;
  const Signal& signal;
  Random& random;
  double sample_cost = 0;  // in nanoseconds
  double scale = 1;        // of every sample
  bool has_scale = false;  // the first round fixes it
};

/// For a hash that reads a Source, or a Field.
template <class Samples>
struct SamplingOf : Sampling {
  SamplingOf(Context& in, Samples& from, Random& by, double cost = 0)
      : Sampling{in, from, by, cost}, source(from) {}
  Samples& source;
};

/// Each search after the first is one that the audit asked for.
enum class Care : std::uint8_t { kAnyHash, kNoFolds, kManyNodes };

enum class Colour : std::uint8_t { kUnknown, kWhite, kConcentrated };

/// Counts of bins include twins. Depths are as in RoundShape.
struct Need {
  double hidden = 0;  // bins that it must keep apart
  double sought = 0;  // the most that may be missing
  double visits = 0;  // to bins, as they are found and fitted
  double least_depth = 0;
  double most_depth = kInfinity;
  double information = 0;
  int least_shifts = kPack;
  Index max_samples = kUnlimited;

  /// It must be deep enough for one of these: to decode what is sought, or with a gain of 1 to
  /// show that there is nothing to decode.
  double depth_to_decode = 0;
  double depth_to_rule_out = kInfinity;

  double snr = kInfinity;   // of what is sought, for each unit of depth; 0 if nothing is
  double noise_energy = 0;  // as far as it is known
  double rounding = 0;      // the size below which a bin is mere rounding
  double largest = 0;       // bin
  bool is_noisy = false;    // the noise in a bucket is more than rounding
  bool has_peaks = false;
  Index found = 0;  // in the last round
  Colour colour = Colour::kUnknown;

  double most_leak = 0;           // from the largest bin into a bucket, at a resolution of 1
  double most_leaked_energy = 0;  // as a share of the bins'
};

struct Offer {
  RoundShape shape;
  double cost = 0;         // to sample, transform and measure it, in nanoseconds
  double cost_to_fit = 0;  // of the visits
  bool is_cut = false;     // to the samples that are left; it may have none
  bool needs_all = false;  // no round would do that reads less than the dense method
};

class Hash {
 public:
  Hash() = default;
  Hash(const Hash&) = delete;
  Hash& operator=(const Hash&) = delete;
  virtual ~Hash() = default;

  /// It need not offer what would cost more than `bid`.
  virtual std::optional<Offer> offer(const Need& need, double bid) = 0;

  /// Samples its last offer. The round stays its own. If the samples do not suit it, it returns
  /// null and offers no more. Throws NonFiniteSample.
  virtual Round* sample() = 0;
};

}  // namespace dsft
