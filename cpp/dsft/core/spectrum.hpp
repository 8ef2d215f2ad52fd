// What every transform is asked for, and what it gives. Inside the engine, values are X[k] / N.
#pragma once

#include <limits>
#include <vector>

#include "dsft/core/types.hpp"

namespace dsft {

inline constexpr double kInfinity = std::numeric_limits<double>::infinity();
inline constexpr Index kUnlimited = std::numeric_limits<Index>::max();

struct Request {
  Index count = 1;         // the most bins to return
  bool one_sided = false;  // of a real signal, count only bins 0 to N/2
  bool verify = false;
  Index max_samples = kUnlimited;
  Index max_unasked_pass = 0;  // the longest signal to verify on mere suspicion
};

struct Tone {
  Index index = 0;
  Complex value;
  double error = 0;
};

/// Whether bin k of a real signal has a mirror image, N - k, other than itself.
constexpr bool has_twin(Index k, Index length) { return k != 0 && 2 * k != length; }

enum class Stop : std::uint8_t {
  kConverged,
  kSampleLimit,
  kMemoryLimit,
  kRivalIsCheaper,
  kUnseenEnergy,  // a full pass found energy between the windows; the figures allow for it
  kOnlyZeros,     // every sample read was zero, and a full pass was too costly
  kUneven,        // the windows and the audit saw different signals, and a pass was too costly
};

struct Spectrum {
  std::vector<Tone> tones;  // largest first
  double residual = 1;
  double detection_limit = kInfinity;
  Stop stop = Stop::kConverged;
  double blind_spot = 1;  // the share of the samples that could differ unnoticed in 1 run of 100
};

/// Over several axes a tone's index is its row of `indices`.
struct SpectrumND : Spectrum {
  std::vector<Index> indices;  // [tone][axis]
};

/// Largest first; equal sizes by index, so that the order is the same everywhere.
struct RanksBefore {
  bool operator()(const Tone& a, const Tone& b) const {
    const double power_a = power_of(a.value);
    const double power_b = power_of(b.value);
    return power_a != power_b ? power_a > power_b : a.index < b.index;
  }
};

void sort_by_rank(std::vector<Tone>& tones);

}  // namespace dsft
