#include "dsft/dense/select.hpp"

#include <algorithm>
#include <cmath>

#include "dsft/core/errors.hpp"
#include "dsft/core/scaling.hpp"

namespace dsft {
namespace {

// The FFT's own error, relative to the largest bin.
constexpr double kFftError = 2e-15;

struct Selection {
  std::vector<Tone> tones;  // largest first
  double other_energy = 0;
};

constexpr Index kRun = 8;

/// Of a run's powers.
std::pair<double, double> largest_and_sum(const Complex* bins, double scale) {
  double powers[kRun];
  for (Index i = 0; i < kRun; ++i) powers[i] = power_of(bins[i] * scale);
  double largest[kRun / 2];
  for (Index i = 0; i < kRun / 2; ++i) {
    largest[i] = std::max(powers[i], powers[i + kRun / 2]);
    powers[i] += powers[i + kRun / 2];
  }
  return {std::max(std::max(largest[0], largest[2]), std::max(largest[1], largest[3])),
          (powers[0] + powers[2]) + (powers[1] + powers[3])};
}

Selection select(const Complex* bins, Index length, bool is_real, bool one_sided, Index count,
                 double scale) {
  Selection selection;
  std::vector<Tone>& tones = selection.tones;
  tones.reserve(std::min(length, 2 * count + 16));
  double threshold = -1;
  const auto prune = [&] {
    if (static_cast<Index>(tones.size()) <= count) return;
    std::nth_element(tones.begin(), tones.begin() + count - 1, tones.end(), RanksBefore());
    for (auto tone = tones.begin() + count; tone != tones.end(); ++tone) {
      selection.other_energy += power_of(tone->value);
    }
    tones.resize(count);
    threshold = power_of(tones.back().value);
  };
  const bool mirrors = is_real && !one_sided;
  const Index stored = is_real ? length / 2 + 1 : length;
  double passed_energy = 0;
  for (Index k = 0; k < stored; ++k) {
    // Most runs hold nothing large enough. These hold neither end, which has no twin.
    for (; k % kRun == 0 && k > 0 && k + kRun < stored; k += kRun) {
      const auto [largest, sum] = largest_and_sum(bins + k, scale);
      if (largest > threshold) break;
      passed_energy += mirrors ? 2 * sum : sum;
    }
    const Complex value = bins[k] * scale;
    const double power = power_of(value);
    const bool twinned = mirrors && has_twin(k, length);
    if (!(power > threshold)) {
      passed_energy += twinned ? 2 * power : power;
      continue;
    }
    tones.push_back({k, value});
    if (twinned) tones.push_back({length - k, std::conj(value)});
    if (static_cast<Index>(tones.size()) > 2 * count + 8) prune();
  }
  prune();
  selection.other_energy += passed_energy;
  sort_by_rank(tones);
  return selection;
}

}  // namespace

Spectrum select_largest(const Complex* bins, Index length, bool is_real, const Signal& source,
                        const Request& request) {
  const double rounding = source.rounding();
  const double error = kFftError + source.added_error();
  // One more than asked for: the next bin is the detection limit.
  const auto select_at = [&](double scale) {
    return select(bins, length, is_real, request.one_sided, request.count + 1, scale);
  };
  double scale = 1;
  Selection selection = select_at(scale);
  if (selection.tones.empty() || !is_safe_power(power_of(selection.tones[0].value))) {
    scale = unit_scale(bins, is_real ? length / 2 + 1 : length);
    selection = select_at(scale);
  }
  std::vector<Tone>& tones = selection.tones;
  if (tones.empty() || !std::isfinite(selection.other_energy + power_of(tones[0].value)))
    throw SignalOverflow();

  Spectrum spectrum;
  spectrum.detection_limit = spectrum.blind_spot = 0;
  const double largest = std::sqrt(power_of(tones[0].value));
  double left = selection.other_energy;
  while (!tones.empty() && (static_cast<Index>(tones.size()) > request.count ||
                            power_of(tones.back().value) <= square(rounding * largest))) {
    left += power_of(tones.back().value);
    spectrum.detection_limit = std::sqrt(power_of(tones.back().value));
    tones.pop_back();
  }
  double kept = 0;
  for (Tone& tone : tones) {
    kept += power_of(tone.value);
    tone.error = error * largest;
  }
  spectrum.detection_limit =
      std::max(spectrum.detection_limit + 4 * error * largest, rounding * largest);
  spectrum.residual = left > 0 ? std::sqrt(left / (left + kept)) : 0;
  spectrum.tones = std::move(tones);
  undo_scale(spectrum, scale);
  return spectrum;
}

}  // namespace dsft
