#include "dsft/dense/dense.hpp"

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

}  // namespace

Complex* whole_spectrum(Context& context, Source& source) {
  const Index count = source.is_real() ? source.length() / 2 + 1 : source.length();
  Complex* bins = context.workspace.part<Bins>().values.reserve(count);
  transform_whole(context, source, bins);
  if (!is_finite(bins[0])) reject_non_finite(source);  // every sample is in that sum
  return bins;
}

Spectrum dense(Context& context, Source& source, const Request& request) {
  const Complex* bins = whole_spectrum(context, source);
  return select_largest(bins, source.length(), source.is_real(), source, request);
}

SpectrumND dense(Context& context, Field& field, const Request& request) {
  Shape shape = field.grid().shape();
  Complex* const bins = context.workspace.part<Bins>().values.reserve(field.length());
  const Shape all_strides = strides_of(shape);
  field.stream([&](const Box& box) {
    context.team.poll();
    field.copy(box, Shape(shape.size()), box.extents, all_strides,
               bins + std::inner_product(box.origin.begin(), box.origin.end(), all_strides.begin(),
                                         Index{0}));
  });
  context.samples_read += field.length();

  AxesDft dft(context);
  const Index last = shape.back();
  const Index rows = field.length() / last;
  dft.transform(bins, rows, last, 1);
  shape.back() = request.one_sided ? last / 2 + 1 : last;
  for (Index row = 1; shape.back() < last && row < rows; ++row)
    std::copy_n(bins + row * last, shape.back(), bins + row * shape.back());
  const Index axes = field.grid().axes();
  dft.transform(bins, shape, axes - 1);
  if (!is_finite(bins[0])) reject_non_finite(field);

  SpectrumND spectrum{select_largest(bins, places_in(shape), false, field, request), {}};
  const Shape strides = strides_of(shape);
  Index row = 0;
  for (Tone& tone : spectrum.tones) {
    for (Index axis = 0; axis < axes; ++axis)
      spectrum.indices.push_back(tone.index / strides[axis] % shape[axis]);
    tone.index = row++;
  }
  return spectrum;
}

}  // namespace dsft
