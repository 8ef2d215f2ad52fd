#include "dsft/dense/dense.hpp"

#include "dsft/core/errors.hpp"
#include "dsft/dense/select.hpp"
#include "dsft/dft/dft.hpp"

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

}  // namespace dsft
