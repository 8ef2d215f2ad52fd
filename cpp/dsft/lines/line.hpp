// A line, what is sought, and what is found.
#pragma once

#include <memory>

#include "dsft/lines/course.hpp"

namespace dsft::lines {

enum class Kind : std::uint8_t { kSteady, kDecaying, kVarying, kGrowing, kResonance };

/// A line may differ from a steady or a decaying mode by this share of its power, and still be one.
inline constexpr double kUnsteadyShare = 0.02;

/// A part with less than this share of the power does not speak for the whole.
inline constexpr double kMinorShare = 0.2;

/// A region's rough power may be this share of its true one.
inline constexpr double kRoughness = 0.4;

/// Steady tones this many bins apart share half their power, as decaying ones do at their widths.
inline constexpr double kRayleigh = 0.44;

/// A line's skirt holds less than this share of it.
inline constexpr double kSkirtShare = 0.1;

/// How much more noise a skirt may hold at a distance in bins than further out. It may fall as the
/// fourth power, as it does if the frequency takes a random walk.
inline double skirt_of(double distance) { return square(square(1 + 2 / distance)); }

/// A phase computed in doubles has rounding errors that make spurs up to about this size (-160 dB).
inline constexpr double kDynamicRange = 1e-8;

/// Sizes are those of a complex exponential: half those of a cosine.
struct Line {
  Frequency frequency;
  double amplitude = 0;  // of its mean power over the record
  double phase = 0;
  Errors errors;
  double width = 0;  // the rms spread of its frequency; 0 in a mode
  Kind kind = Kind::kSteady;
  double decay = 0;  // over the record
  double onset = 0;  // as a share of it
  double peak_amplitude = 0;
  double noise = 0;  // the power in one bin beside it
  Span span;         // the bins in which its power lies
  bool is_mode = false;
  double in_mode = 0;  // the share of its power that one mode holds
  Frequency mode_frequency;
  double mode_phase = 0;
  int harmonic = 0;
  double fundamental = 0;
  std::shared_ptr<const Course> course;  // if it is no mode, and its phase could be followed

  [[nodiscard]] double power() const { return square(amplitude); }
  [[nodiscard]] double upper_bound() const;

  /// How far from its frequency it may lie.
  [[nodiscard]] double blur() const { return is_mode ? errors.frequency : width; }

  /// The bins that belong to it.
  [[nodiscard]] Span extent() const;
};

using Lines = std::vector<Line>;

Line line_of(const Mode& mode);

/// A line of this power that differs from a mode by a small share of it.
Line nearly(const Mode& mode, double power, double share);

/// Strongest first.
void sort_by_amplitude(Lines& lines);

struct Search {
  Index length = 0;
  bool is_real = false;
  Index count = 1;
  Index listed = 1;  // of those; the others only rank, and show families
  double low = 0;    // only lines from here to `high`, in bins, count
  double high = 0;
  double least_amplitude = 0;  // smaller lines are rounding
  double largest = 0;          // bin
  double places = 1;           // where noise could pass for a line
  bool has_offset = true;      // bin 0 is the signal's constant part, and no line
  bool is_folded =
      false;  // so that lines side by side may be far apart, and none is split or joined

  [[nodiscard]] bool wants(const Frequency& frequency) const;

  /// Whether a mode is a trend. A real line must make most of a cycle; a complex one need only turn
  /// enough to differ from a constant.
  [[nodiscard]] bool is_slow(const Mode& mode) const;

  [[nodiscard]] Span span() const {
    return {static_cast<Index>(std::floor(low)), static_cast<Index>(std::ceil(high))};
  }

  /// Noise below this power a bin counts as this, so that no rounding stands out.
  [[nodiscard]] double least_noise() const { return square(least_amplitude) / 30; }
};

/// No line that is left out of these bins is larger.
struct Bound {
  Span bins;
  double size = 0;
};

using Bounds = std::vector<Bound>;

inline constexpr Span kEverywhere{-kMaxLength, kMaxLength};

double largest_of(const Bounds& bounds);

/// A stretch that holds more than noise and modes.
struct Doubt {
  Span bins;
  double power = 0;
  double unlisted = 0;  // the part of that which is in no line
  Bounds steady;
};

struct Found {
  Lines lines;  // strongest first; there may be more than were sought
  std::vector<Doubt> doubts;
  Bounds steady;  // outside those
  Bounds wide;    // where a wider resolution shows power that is in no region
  Complex offset;
  double offset_error = 0;
  double trend = 0;  // as the amplitude of a line

  /// Everywhere, if only so many lines are listed.
  [[nodiscard]] Bounds bounds_beyond(Index count) const;

  /// Of steady lines, away from those that are found.
  [[nodiscard]] double clear_limit() const;

  /// That of the last of so many lines; 0 if there are fewer.
  [[nodiscard]] double last_amplitude(Index count) const {
    return static_cast<Index>(lines.size()) < count ? 0 : lines[count - 1].amplitude;
  }
};

/// The weakest of the `count` strongest; 0 if there are fewer.
double power_to_rank(std::vector<double> powers, Index count);

}  // namespace dsft::lines
