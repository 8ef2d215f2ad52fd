#include "dsft/dft/axes_dft.hpp"

#include <cmath>

#include "dsft/core/primes.hpp"

namespace dsft {
namespace {

// A strip of lines stays in the second-level cache. A longer line is split.
constexpr Index kStripValues = 16384;
constexpr Index kLongestInStrip = 8192;
constexpr Index kWidestStrip = 32;

}  // namespace

double AxesDft::cost_for(const Shape& shape) {
  constexpr double kCopy = 2.5;
  constexpr double kRow = 20;
  double cost = kCopy + kRow / static_cast<double>(shape.back());
  for (const Index length : shape) {
    if (length > 1)
      cost += kCopy + 0.4 * std::log2(static_cast<double>(length)) * (is_smooth(length) ? 1 : 3.5);
  }
  return cost;
}

void AxesDft::transform(Complex* data, const Shape& shape, Index axes) {
  const Index size = places_in(shape);
  for (Index axis = 0, outer = 1; axis < axes; outer *= shape[axis++])
    transform(data, outer, shape[axis], size / outer / shape[axis]);
}

void AxesDft::transform(Complex* data, Index outer, Index length, Index inner) {
  if (length == 1) return;
  if (length > kLongestInStrip) {
    transform_long(data, outer, length, inner);
    return;
  }
  const ColumnDft& dft = plans_.try_emplace(length, context_.kernels, length).first->second;
  const Index width =
      std::clamp<Index>(kStripValues / dft.room() / kPack * kPack, kPack, kWidestStrip);
  const Index lines = outer * inner;
  const Index task_lines = width * ceil_div(kTaskValues, width * length);
  const Index* const rows = dft.rows();
  const Kernels& kernels = context_.kernels;
  const auto work = [&](Index task, int worker) {
    Complex* const strip = strips_[worker].reserve(dft.room() * width);
    for (Index first = task * task_lines; first < std::min(lines, (task + 1) * task_lines);
         first += width) {
      const Index count = std::min(width, lines - first);
      Complex* starts[kWidestStrip];
      for (Index i = 0; i < width; ++i) {
        const Index line = first + std::min(i, count - 1);
        starts[i] = data + line / inner * length * inner + line % inner;
      }
      const bool are_adjacent =
          starts[width - 1] - starts[0] == width - 1 && first % inner + width <= inner;
      if (are_adjacent)
        kernels.copy_rows({starts[0], inner, nullptr, strip, width, length, width, kPack});
      for (Index j = 0; !are_adjacent && j < length; ++j) {
        for (Index i = 0; i < width; ++i) strip[j * width + i] = starts[i][j * inner];
      }
      dft.transform(strip, width);
      if (are_adjacent) kernels.copy_rows({strip, width, rows, starts[0], inner, length, width});
      for (Index j = 0; !are_adjacent && j < length; ++j) {
        for (Index i = 0; i < count; ++i) starts[i][j * inner] = strip[rows[j] * width + i];
      }
    }
  };
  context_.team.run(ceil_div(lines, task_lines), lines * length >= kSharedValues, work);
}

void AxesDft::transform_long(Complex* data, Index outer, Index length, Index inner) {
  const std::shared_ptr<const Dft> dft = Dft::of(context_, length, false);
  scratch_.team = &context_.team;
  Complex* const in = strips_[0].reserve(2 * length);
  for (Index line = 0; line < outer * inner; ++line) {
    context_.team.poll();
    Complex* const start = data + line / inner * length * inner + line % inner;
    for (Index j = 0; j < length; ++j) in[j] = start[j * inner];
    dft->transform(reinterpret_cast<const double*>(in), in + length, scratch_);
    for (Index j = 0; j < length; ++j) start[j * inner] = in[length + j];
  }
}

}  // namespace dsft
