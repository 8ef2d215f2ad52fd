// A line, what is sought, and what is found.
#pragma once

#include "dsft/lines/mode.hpp"

namespace dsft::lines {

enum class Kind : std::uint8_t { kSteady, kDecaying, kVarying };

/// A line may differ from a steady or a decaying mode by this share of its power, and still be one.
inline constexpr double kUnsteadyShare = 0.02;

/// A part with less than this share of the power does not speak for the whole.
inline constexpr double kMinorShare = 0.2;

/// A region's rough power may be this share of its true one.
inline constexpr double kRoughness = 0.4;

/// A phase computed in doubles has rounding errors that make spurs up to about this size (-160 dB).
inline constexpr double kDynamicRange = 1e-8;

/// Sizes are those of a complex exponential: half those of a cosine.
struct Line {
  Frequency frequency;
  double amplitude = 0;  // of its mean power over the record
  double phase = 0;
  Errors errors;  // if it has no phase, that of the frequency is its width
  Kind kind = Kind::kSteady;
  double decay = 0;  // over the record
  double peak_amplitude = 0;
  double noise = 0;  // the power in one bin beside it
  Span span;         // the bins in which its power lies
  bool is_mode = false;
  double in_mode = 0;  // the share of its power that one mode holds
  int harmonic = 0;
  double fundamental = 0;

  [[nodiscard]] double power() const { return square(amplitude); }
  [[nodiscard]] double upper_bound() const;
};

using Lines = std::vector<Line>;

Line line_of(const Mode& mode);

/// Strongest first.
void sort_by_amplitude(Lines& lines);

struct Search {
  Index length = 0;
  bool is_real = false;
  Index count = 1;
  double low = 0;  // only lines from here to `high`, in bins, count
  double high = 0;
  double least_amplitude = 0;  // smaller lines are rounding
  double largest = 0;          // bin
  double places = 1;           // where noise could pass for a line
  bool has_offset = true;      // bin 0 is the signal's constant part, and no line

  [[nodiscard]] bool wants(const Frequency& frequency) const;
  [[nodiscard]] Span span() const {
    return {static_cast<Index>(std::floor(low)), static_cast<Index>(std::ceil(high))};
  }

  /// Noise below this power a bin counts as this, so that no rounding stands out.
  [[nodiscard]] double least_noise() const { return square(least_amplitude) / 30; }
};

/// No line that is left out is larger.
struct Limits {
  double any = 0;
  double clear = 0;  // of steady lines, away from those that are not

  void raise(const Limits& other) {
    clear = std::max(clear, other.clear);
    any = std::max({any, other.any, clear});
  }
};

/// A stretch that holds more than noise and modes.
struct Doubt {
  Span bins;
  double power = 0;
  double unlisted = 0;  // the part of that which is in no line
  double steady_limit = 0;
};

struct Found {
  Lines lines;  // strongest first; there may be more than were sought
  std::vector<Doubt> doubts;
  Limits limits;  // outside those
  Complex offset;
  double offset_error = 0;

  /// Everywhere, if only so many lines are listed.
  [[nodiscard]] Limits limits_beyond(Index count) const;

  /// That of the last of so many lines; 0 if there are fewer.
  [[nodiscard]] double last_amplitude(Index count) const {
    return static_cast<Index>(lines.size()) < count ? 0 : lines[count - 1].amplitude;
  }
};

/// The weakest of the `count` strongest; 0 if there are fewer.
double power_to_rank(std::vector<double> powers, Index count);

}  // namespace dsft::lines
