// What the later stages know of a signal, whether it was read whole, in blocks or in one pass.
#pragma once

#include <array>
#include <memory>

#include "dsft/filter/block_dft.hpp"
#include "dsft/lines/line.hpp"
#include "dsft/lines/observe/band.hpp"
#include "dsft/lines/observe/envelope.hpp"
#include "dsft/lines/statistics.hpp"

namespace dsft::lines {

/// The independent values in one cell, and those that each further cell adds.
struct Looks {
  double cell = 1;
  double per_cell = 1;

  [[nodiscard]] double of(Index cells) const {
    return std::max(cell, per_cell * static_cast<double>(cells));
  }
};

/// A mean spectrum whose cell c is centred on cell `c * width` of the finest. A value is the power
/// for each of those finest cells, so noise has one level in all, and a line's cells add up to it.
struct Level {
  const float* values = nullptr;
  Span cells;
  Index width = 1;
  double coverage = 1;  // it sees this share of the record, and stands for all of it
  Looks looks;          // in noise that is steady

  [[nodiscard]] const float* at(Index cell) const { return values + (cell - cells.first); }

  [[nodiscard]] double mean(Span span) const { return mean_of(at(span.first), span.size()); }

  /// The cell in which one of the finest lies.
  [[nodiscard]] Index cell_of(Index finest) const {
    return (finest + width / 2 - mod(finest + width / 2, width)) / width;
  }
  [[nodiscard]] Span cells_of(Span finest) const {
    return Span{cell_of(finest.first), cell_of(finest.last)}.within(cells);
  }

  /// The power above a floor in some of the finest cells.
  [[nodiscard]] double excess(Span finest, double floor) const {
    const Span own = cells_of(finest);
    return (mean(own) - floor) * static_cast<double>(own.size() * width);
  }
};

/// Finest first. Each has cells twice as wide as the one before.
struct Spectra {
  std::vector<Level> levels;
  double bins_per_cell = 1;  // of the finest
  double bandwidth = 1;      // a line in the middle of such a cell is this many times its value
  double scalloping = 1;     // and between two, this share of that
  double least_weight = 1;   // that any moment has in the coarser levels, against the mean

  /// Whether the finest cells are the channels of blocks, and not bins.
  [[nodiscard]] bool has_blocks() const { return bins_per_cell > 1; }

  [[nodiscard]] Index cell_of(double bins) const {
    return static_cast<Index>(nearest(bins / bins_per_cell));
  }
  [[nodiscard]] Frequency frequency_of(Index cell) const {
    return Frequency{} + static_cast<double>(cell) * bins_per_cell;
  }
  [[nodiscard]] Span cells_of(Span bins) const {
    return {cell_of(static_cast<double>(bins.first)), cell_of(static_cast<double>(bins.last))};
  }
};

/// The power of a steady line that would reach as high, for each of some cells.
struct Backdrop {
  std::vector<float> powers;
  Index first = 0;
  double bins_per_cell = 1;
  double looks = 1;
};

/// A broad line is no wider than a few cells of this share of the sample rate.
inline constexpr Index kFewestCells = 128;

/// Some of the finest cells, and the quiet ones below and above them. A flank may be empty.
struct Place {
  Span span;
  std::array<Span, 2> flanks;
  int level = 0;     // that showed it
  double floor = 0;  // of that level there
};

/// The power in each cell of a place, with every sample counted alike.
struct Powers {
  std::vector<float> cells;
  double floor = 0;
  double doubt = 0;  // a share of their sum, beyond what noise causes
};

class Record;

class Observation {
 public:
  explicit Observation(const Kernels& kernels) : kernels_(kernels) {}
  Observation(const Observation&) = delete;
  Observation& operator=(const Observation&) = delete;
  virtual ~Observation() = default;

  [[nodiscard]] const Kernels& kernels() const { return kernels_; }

  /// Of what the modes leave.
  [[nodiscard]] const Spectra& spectra() const { return spectra_; }

  /// The finest of them as it was at first.
  Backdrop backdrop;

  /// As measured in two flanks at some level. Noise that comes in bursts has fewer.
  [[nodiscard]] virtual Looks looks(int level, const std::array<Span, 2>& flanks) const = 0;

  [[nodiscard]] virtual Powers powers(const Place& place) const;

  /// What a subtracted mode and a place have together, beyond the sum of their powers.
  [[nodiscard]] virtual double overlap(const Place& /*place*/, const Mode& /*mode*/) const {
    return 0;
  }

  /// Of a place with these modes put back, and these cells left out.
  [[nodiscard]] virtual Envelope envelope(const Place& place, const Modes& modes,
                                          const std::vector<Span>& left_out) const = 0;

  /// The bins of a band for what peaks in a cell of a span; none if there are no bands.
  [[nodiscard]] virtual Span bins_for(const Place& /*place*/, Index /*peak*/) const { return {}; }
  [[nodiscard]] virtual Span bins_for(const Mode& /*mode*/) const { return {}; }

  /// Less the modes that are still to be subtracted. Any thread may ask.
  [[nodiscard]] virtual std::unique_ptr<Band> band(const Cut& /*cut*/,
                                                   const Modes& /*pending*/) const {
    return nullptr;
  }

  /// Itself, if it knows every bin.
  [[nodiscard]] virtual const Record* record() const { return nullptr; }

  /// Takes the modes out of everything.
  virtual void subtract(const Modes& /*modes*/) {}

 protected:
  [[nodiscard]] Spectra& own_spectra() { return spectra_; }

  void keep_backdrop();

  /// Makes the spectra from the mean powers of a block's channels. Where they are given, the
  /// powers `with_ends` serve from the third level on.
  void set_channels(const BlockDft& dft, Index length, double blocks,
                    const std::vector<double>& powers, double least_noise,
                    const std::vector<double>& with_ends = {});

  /// Where the noise lies in so many blocks. In one of them it may be a click, with a flat
  /// spectrum.
  [[nodiscard]] Looks looks_of_blocks(double blocks) const {
    return {std::max(blocks, 1.0), (blocks - 1) / spectra_.bandwidth};
  }

 private:
  const Kernels& kernels_;
  Spectra spectra_;
  std::vector<std::vector<float>> values_;
};

}  // namespace dsft::lines
