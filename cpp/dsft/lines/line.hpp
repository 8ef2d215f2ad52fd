// A line, what is sought, and what is found.
#pragma once

#include <vector>

#include "dsft/modes/residual.hpp"

namespace dsft {

enum class Kind : std::uint8_t { kSteady, kDecaying, kVarying };

/// A line may differ from a steady or a decaying mode by this share of its power, and still be one.
inline constexpr double kUnsteadyShare = 0.02;

/// A phase computed in doubles has rounding errors that make spurs up to about this size (-160 dB).
inline constexpr double kDynamicRange = 1e-8;

/// Sizes are those of a complex exponential: half those of a cosine.
struct Line {
  Frequency frequency;
  double amplitude = 0;  // of its mean power over the record
  double phase = 0;
  Errors errors;  // of a line that varies, that of the frequency is its width
  Kind kind = Kind::kSteady;
  double decay = 0;  // over the record
  double peak_amplitude = 0;
  Span span;  // where its power lies
  int harmonic = 0;
  double fundamental = 0;
};

Line line_of(const Mode& mode);

/// A line that is known only by its power.
Line varying_line(Frequency frequency, double power, double power_error, double width, Span span);

void sort_by_amplitude(std::vector<Line>& lines);

struct Search {
  Index count = 1;
  double low = 0;  // only lines from here to `high`, in bins, count
  double high = 0;
  double least_amplitude = 0;  // smaller lines are rounding
  double cells = 1;            // independent places where noise could pass for a line
  bool has_offset = true;      // bin 0 is the signal's constant part, and no line

  [[nodiscard]] bool wants(const Frequency& frequency) const {
    return low <= frequency.value() && frequency.value() <= high;
  }
  [[nodiscard]] Span span() const {
    return {static_cast<Index>(std::floor(low)), static_cast<Index>(std::ceil(high))};
  }

  /// Noise below this power a bin counts as this, so that no rounding stands out.
  [[nodiscard]] double least_noise() const { return square(least_amplitude) / 30; }
};

struct Found {
  std::vector<Line> lines;  // strongest first; there may be more than were sought
  double limit = 0;         // no other steady line is larger
  double clear_limit = 0;   // the same, outside the spans of lines that are not modes
  Complex offset;
  double offset_error = 0;
};

/// The power of the weakest of the `count` strongest; 0 if there are fewer.
double power_to_rank(std::vector<double> powers, Index count);

}  // namespace dsft
