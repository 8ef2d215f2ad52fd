// What a search knows of any signal, whatever its axes.
#pragma once

#include "dsft/core/types.hpp"

namespace dsft {

class Signal {
 public:
  Signal() = default;
  Signal(const Signal&) = delete;
  Signal& operator=(const Signal&) = delete;
  virtual ~Signal() = default;

  /// Its samples, or kCountless if there are more.
  [[nodiscard]] virtual Index length() const = 0;

  /// True if small reads are cheap and any thread may make them. Other signals are asked for
  /// large batches, from the calling thread only.
  [[nodiscard]] virtual bool in_memory() const = 0;

  /// What reaching a window costs, in samples: a page of a file, or a chunk of a store. Such a
  /// signal gets fewer and longer windows, and all of a round's in one request.
  [[nodiscard]] virtual Index window_overhead() const { return 0; }

  /// Whether every sample that was read, or could be, is real.
  [[nodiscard]] virtual bool is_real() const = 0;

  /// The size, relative to the largest bin, below which a bin is mere rounding.
  [[nodiscard]] virtual double rounding() const = 0;

  /// The error, relative to the largest bin, that is added to the samples on their way here.
  [[nodiscard]] virtual double added_error() const { return 0; }

  /// Bin -k, which may be bin k itself.
  [[nodiscard]] virtual Index twin_of(Index k) const = 0;

  /// Whether a one-sided transform that has bin k leaves its twin out.
  [[nodiscard]] virtual bool stands_for_twin(Index k) const = 0;
};

}  // namespace dsft
