#include "dsft/pass/frame_peaks.hpp"

#include <algorithm>
#include <cmath>

namespace dsft {
namespace {

constexpr Index kChannelsInCell = 64;
constexpr Index kWidest = 256;

// The share of a line's power in the window's sidelobes.
constexpr double kLeak = 1e-9;

/// A quantile of the mean of so many noise powers, by Wilson and Hilferty's cube.
double quantile_of_noise(double blocks, double sigmas) {
  return std::pow(1 - 1 / (9 * blocks) + sigmas / (3 * std::sqrt(blocks)), 3);
}

/// The median around each channel. Between cells it goes evenly in decibels, as steeply coloured
/// noise does.
void write_floor(const Spectrogram& picture, Index first_frame, double* floor) {
  const Index width = std::min(kChannelsInCell, picture.channels);
  const Index end_frame = std::min(picture.frames, first_frame + kFramesInCell);
  const double per_median = 1 / quantile_of_noise(picture.blocks, 0);
  std::vector<double> values;
  Index done = 0;
  double before = 0;
  for (Index start = 0; start < picture.channels; start += width) {
    const Index first = std::min(start, picture.channels - width);
    values.clear();
    for (Index frame = first_frame; frame < end_frame; frame += 2) {
      for (Index channel = first; channel < first + width; channel += 2)
        values.push_back(picture.power[frame * picture.channels + channel]);
    }
    const double level = std::max(median_of(values), 1e-300) * per_median;
    const Index middle = first + width / 2;
    if (start == 0) before = level;
    const double rise = std::pow(level / before, 1 / static_cast<double>(middle - done + 1));
    for (; done <= middle; ++done) floor[done] = before *= rise;
  }
  std::fill(floor + done, floor + picture.channels, before);
}

}  // namespace

double median_of(std::vector<double>& values) {
  const auto middle = values.begin() + static_cast<Index>(values.size() / 2);
  std::nth_element(values.begin(), middle, values.end());
  return values.size() % 2 == 1 ? *middle
                                : (*middle + *std::max_element(values.begin(), middle)) / 2;
}

FramePeaks::FramePeaks(const Spectrogram& picture)
    : picture_(picture),
      faint_(quantile_of_noise(picture.blocks, kFaint)),
      solid_(quantile_of_noise(picture.blocks, kSolid)),
      floors_(ceil_div(picture.frames, kFramesInCell) * picture.channels) {
  for (Index frame = 0; frame < picture.frames; frame += kFramesInCell) {
    write_floor(picture, std::max<Index>(0, std::min(frame, picture.frames - kFramesInCell)),
                &floors_[frame / kFramesInCell * picture.channels]);
  }
  // The constant's sidelobes have been taken out, which leaves its rounding.
  for (Index frame = 0; frame < picture.frames; ++frame) {
    double tallest = 0;
    for (Index channel = 0; channel < picture.channels; ++channel) {
      const bool is_constant = std::abs(channel - picture.zero) < kLobe;
      tallest = std::max(tallest, row(frame)[channel] * (is_constant ? square(kLeak) : 1));
    }
    leaks_.push_back(4 * kLeak * tallest);
  }
  // The window is nearly a Gaussian.
  for (double distance = 0; correlation_.empty() || correlation_.back() > 1e-12; ++distance)
    correlation_.push_back(std::exp(-square(kPi * distance) / (4 * picture.beta + 1.5)));
}

std::vector<Index> FramePeaks::between(Index frame, double low, double high, bool is_solid) const {
  const auto inner = [&](double place) {
    return static_cast<Index>(std::clamp(place, 0.0, static_cast<double>(picture_.channels)));
  };
  const Index last = std::min(picture_.channels - 2, inner(std::ceil(high)));
  const double ratio = is_solid ? solid_ : faint_;
  const double* power = row(frame);
  const double* noise = floor(frame);
  std::vector<Index> peaks;
  for (Index at = std::max<Index>(1, inner(std::floor(low))); at <= last; ++at) {
    if (power[at] > ratio * noise[at] + leaks_[frame] && power[at] >= power[at - 1] &&
        power[at] > power[at + 1])
      peaks.push_back(at);
  }
  return peaks;
}

/// Where it meets the noise or another line.
Index FramePeaks::last_channel(Index frame, Index peak, Index way) const {
  const double* power = row(frame);
  const double least = std::max(2 * floor(frame)[peak], 1e-7 * power[peak]);
  Index at = peak;
  for (; 0 <= at + way && at + way < picture_.channels && std::abs(at - peak) < kWidest;
       at += way) {
    const bool is_valley = power[at + way] > power[at] && power[at] < 0.3 * power[peak];
    if (is_valley || (std::abs(at - peak) >= 2 && power[at + way] < least)) break;
  }
  return at;
}

RidgePoint FramePeaks::measure(Index frame, Index peak) const {
  const double* power = row(frame);
  const double noise = floor(frame)[peak];
  const Index low = last_channel(frame, peak, -1);
  const Index high = last_channel(frame, peak, 1);
  double total = 0;
  double moment = 0;
  std::vector<double> sizes;
  sizes.reserve(high - low + 1);
  for (Index at = low; at <= high; ++at) {
    total += power[at] - noise;
    moment += (power[at] - noise) * static_cast<double>(at);
    sizes.push_back(std::sqrt(std::max(power[at] - noise, 0.0)));
  }
  total = std::max(total, power[peak] - noise);
  const double centre =
      std::clamp(moment / total, static_cast<double>(low), static_cast<double>(high));
  const double per_block = 1 / picture_.blocks;
  double variance = 0;
  double spread = 0;
  for (Index a = low; a <= high; ++a) {
    for (Index b = a; b <= high && b - a < static_cast<Index>(correlation_.size()); ++b) {
      const double shared = noise * correlation_[b - a];
      const double both_ways = (a == b ? 1 : 2) * per_block;
      const double with_line = both_ways * 2 * sizes[a - low] * sizes[b - low] * shared;
      const double alone = both_ways * square(shared);
      variance += with_line + alone;
      // A mean frequency is a change of phase, to which only the first and last blocks add noise.
      spread += (static_cast<double>(a) - centre) * (static_cast<double>(b) - centre) *
                (with_line * per_block + alone);
    }
  }
  // What is cut off at either side is an error too.
  double cut = leaks_[frame];
  for (const auto& [edge, beyond] : {std::pair(low, std::max<Index>(low - 1, 0)),
                                     std::pair(high, std::min(high + 1, picture_.channels - 1))})
    cut += std::max(std::min(power[edge], power[beyond]) - 2 * noise, 0.0);
  const double lever = static_cast<double>(high - low) / 2;
  return {frame,
          centre,
          total,
          std::hypot(std::sqrt(std::max(spread, 0.0)), cut * lever) / total,
          std::hypot(std::sqrt(variance), cut),
          low,
          high};
}

}  // namespace dsft
