#include "dsft/dsft.hpp"

#include <stdexcept>

#include "dsft/core/scaling.hpp"
#include "dsft/dense/dense_field.hpp"
#include "dsft/peel/peel.hpp"
#include "dsft/source/array_source.hpp"

namespace dsft {
namespace {

Request request_for(Index count, Index length) {
  if (count < 1) throw std::invalid_argument("count must be at least 1");
  Request request;
  request.count = std::min(count, length);
  request.max_unasked_pass = length;
  return request;
}

}  // namespace

Spectrum sfft(const Complex* samples, Index length, Index count, std::uint64_t seed) {
  if (length < 1 || length > kMaxLength)
    throw std::invalid_argument("length must be from 1 to 2^48");
  const Request request = request_for(count, length);
  const PeelGoal goal{default_floor(request.count)};

  Workspace workspace;
  Team team;
  Context context{select_kernels(), workspace, team};
  ArraySource source(context.kernels, samples, length);
  Spectrum spectrum = peel(context, source, request, goal, seed);
  undo_scale(spectrum, 1 / static_cast<double>(length));
  return spectrum;
}

SpectrumND sfftn(const Complex* samples, const std::vector<Index>& shape, Index count,
                 std::uint64_t seed) {
  const Index length = Grid(shape).places();
  if (length > kMaxLength) throw std::invalid_argument("an array must have at most 2^48 samples");
  const Request request = request_for(count, length);
  const PeelGoal goal{default_floor(request.count)};

  Workspace workspace;
  Team team;
  Context context{select_kernels(), workspace, team};
  const SampleLayout layout{reinterpret_cast<const char*>(samples), 0, 0, Scalar::kFloat64, true};
  ArrayField field(context.kernels,
                   {layout, strides_of(shape, sizeof(Complex)), shape, Shape(shape.size())});
  SpectrumND spectrum = peel(context, field, request, goal, seed);
  if (spectrum.stop == Stop::kRivalIsCheaper) return dense(context, field, request);
  undo_scale(spectrum, 1 / static_cast<double>(length));
  return spectrum;
}

}  // namespace dsft
