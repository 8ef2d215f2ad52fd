#include "dsft/dense/dense_field.hpp"

#include <numeric>

#include "dsft/core/errors.hpp"
#include "dsft/dense/select.hpp"
#include "dsft/dft/axes_dft.hpp"

namespace dsft {
namespace {

struct Bins final : Workspace::Part {
  Buffer<Complex> values;
  [[nodiscard]] Index bytes() const override { return values.bytes(); }
};

/// From real rows to the lower halves of their DFTs, end to end. Two rows share a transform.
void transform_real_rows(AxesDft& dft, Complex* data, Index rows, Index length) {
  const Index pairs = ceil_div(rows, 2);
  for (Index pair = 0; pair < pairs; ++pair) {
    const Complex* const first = data + 2 * pair * length;
    const bool has_second = 2 * pair + 1 < rows;
    for (Index j = 0; j < length; ++j)
      data[pair * length + j] = {first[j].real(), has_second ? first[length + j].real() : 0};
  }
  dft.transform(data, pairs, length, 1);
  const Index half = length / 2 + 1;
  std::vector<Complex> both(length + 1);
  for (Index pair = pairs; pair-- > 0;) {
    std::transform(data + pair * length, data + (pair + 1) * length, both.begin(),
                   [](Complex z) { return 0.5 * z; });
    both[length] = both[0];
    Complex* const out = data + 2 * pair * half;
    for (Index k = 0; k < half; ++k) out[k] = both[k] + std::conj(both[length - k]);
    for (Index k = 0; 2 * pair + 1 < rows && k < half; ++k) {
      const Complex turned = both[k] - std::conj(both[length - k]);
      out[half + k] = {turned.imag(), -turned.real()};
    }
  }
}

/// From a real signal's one-sided transform to all of it.
void add_twins(Complex* bins, const Shape& shape) {
  const Index length = shape.back();
  const Index half = length / 2 + 1;
  const Shape others(shape.begin(), shape.end() - 1);
  for (Index row = places_in(others); half < length && row-- > 1;)
    std::copy_backward(bins + row * half, bins + (row + 1) * half, bins + row * length + half);
  Shape place(others.size());
  Complex* row = bins;
  for (bool has_more = true; has_more; has_more = advance(place, others), row += length) {
    Index mirror = 0;
    for (std::size_t axis = 0; axis < others.size(); ++axis)
      mirror = mirror * others[axis] + negated(place[axis], others[axis]);
    for (Index k = half; k < length; ++k) row[k] = std::conj(bins[(mirror + 1) * length - k]);
  }
}

}  // namespace

SpectrumND dense(Context& context, Field& field, const Request& request) {
  const Shape& all = field.grid().shape();
  const Index axes = field.grid().axes();
  Complex* const bins = context.workspace.part<Bins>().values.reserve(field.length());
  Shape strides = strides_of(all);
  field.stream([&](const Box& box) {
    context.team.poll();
    field.copy(
        box, Shape(axes), box.extents, strides,
        bins + std::inner_product(box.origin.begin(), box.origin.end(), strides.begin(), Index{0}));
  });
  context.samples_read += field.length();

  AxesDft dft(context);
  Shape shape = all;
  const bool goes_in_halves = field.is_real() && all.back() > 2;
  if (goes_in_halves) {
    transform_real_rows(dft, bins, field.length() / all.back(), all.back());
    shape.back() = all.back() / 2 + 1;
  }
  dft.transform(bins, shape, goes_in_halves ? axes - 1 : axes);
  if (!is_finite(bins[0])) reject_non_finite(field);  // every sample is in that sum
  if (goes_in_halves && !request.one_sided) add_twins(bins, shape = all);

  SpectrumND spectrum{select_largest(bins, places_in(shape), false, field, request), {}};
  strides = strides_of(shape);
  Index row = 0;
  for (Tone& tone : spectrum.tones) {
    for (Index axis = 0; axis < axes; ++axis)
      spectrum.indices.push_back(tone.index / strides[axis] % shape[axis]);
    tone.index = row++;
  }
  return spectrum;
}

}  // namespace dsft
