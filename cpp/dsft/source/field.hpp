// A signal over any number of axes: "give me these places", or all of it, a box at a time.
#pragma once

#include <functional>

#include "dsft/core/grid.hpp"
#include "dsft/core/parcel.hpp"
#include "dsft/kernels/kernels.hpp"
#include "dsft/source/signal.hpp"

namespace dsft {

/// A part of a field that lies in memory. Strides are in bytes.
struct Box {
  SampleLayout samples;  // without its length and its stride
  Shape strides;
  Shape extents;
  Shape origin;
};

/// The strides of C order.
Shape strides_of(const Shape& extents, Index item = 1);

class Field : public Signal {
 public:
  using Visit = std::function<void(const Box&)>;

  /// `taper` is a window for each axis, as TaperedSource takes it, or is empty.
  Field(const Kernels& kernels, Shape shape, std::vector<double> taper)
      : kernels_(kernels), grid_(std::move(shape)), taper_(std::move(taper)) {}

  [[nodiscard]] Grid& grid() { return grid_; }
  [[nodiscard]] const Grid& grid() const { return grid_; }

  [[nodiscard]] const std::vector<double>& taper() const { return taper_; }

  [[nodiscard]] Index length() const final { return grid_.places(); }
  [[nodiscard]] Index window_overhead() const final;
  [[nodiscard]] double added_error() const final;
  [[nodiscard]] Index twin_of(Index k) const final { return grid_.twin_of(k); }
  [[nodiscard]] bool stands_for_twin(Index k) const final;

  /// The extents of the boxes in which it is stored; empty if a place can be read alone.
  [[nodiscard]] virtual Shape chunks() const { return {}; }

  /// Reads places[count][axis]. Throws NonFiniteSample.
  void read(const Index* places, Index count, Complex* out);

  /// Visits boxes that hold each sample once.
  virtual void stream(const Visit& visit) = 0;

  /// Whether passes are to be made where the samples are, by `sum_elsewhere`.
  [[nodiscard]] virtual bool lives_elsewhere() const { return false; }

  /// Adds up what `sum_box` gives for boxes that hold each sample once.
  virtual std::vector<Complex> sum_elsewhere(const Parcel& /*recipe*/) { return {}; }

  /// Copies a box's samples along an axis, from a place that is counted from the box's origin.
  void read_line(const Box& box, const Shape& from, Index axis, Index count, Complex* out) const;

  /// Copies the part of a box with these extents to `out`, whose last axis of any length is dense.
  void copy(const Box& box, const Shape& from, const Shape& extents, const Shape& out_strides,
            Complex* out) const;

 protected:
  [[nodiscard]] const Kernels& kernels() const { return kernels_; }

 private:
  virtual void fetch(const Index* places, Index count, Complex* out) = 0;
  void apply_taper(Index axis, Index first, Index count, Complex* samples) const;

  const Kernels& kernels_;
  Grid grid_;
  std::vector<double> taper_;
};

/// An array in memory, of any type, strides and order.
class ArrayField final : public Field {
 public:
  ArrayField(const Kernels& kernels, Box all, std::vector<double> taper = {})
      : Field(kernels, all.extents, std::move(taper)), all_(std::move(all)) {}

  /// One box of a larger field, which can only be streamed.
  ArrayField(const Kernels& kernels, Box part, Shape whole, std::vector<double> taper)
      : Field(kernels, std::move(whole), std::move(taper)), all_(std::move(part)) {}

  [[nodiscard]] bool in_memory() const override { return true; }
  [[nodiscard]] bool is_real() const override { return !all_.samples.is_complex; }
  [[nodiscard]] double rounding() const override;
  void stream(const Visit& visit) override { visit(all_); }

 private:
  void fetch(const Index* places, Index count, Complex* out) override;

  Box all_;
};

/// Throws for a sum of all samples that is not finite: NonFiniteSample, else SignalOverflow.
[[noreturn]] void reject_non_finite(Field& field);

}  // namespace dsft
