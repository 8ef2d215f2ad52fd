#include "dsft/source/field.hpp"

#include <algorithm>

#include "dsft/core/errors.hpp"
#include "dsft/core/spectrum.hpp"
#include "dsft/source/source.hpp"

namespace dsft {
namespace {

std::string name_of(const Index* place, Index axes) {
  constexpr Index kMostShown = 32;
  std::string name = "(";
  for (Index axis = 0; axis < std::min(axes, kMostShown); ++axis)
    name += (axis > 0 ? ", " : "") + std::to_string(place[axis]);
  return name + (axes > kMostShown ? ", ...)" : ")");
}

/// The last axis that has more than one sample, if any has.
Index last_long_axis(const Shape& extents) {
  auto axis = static_cast<Index>(extents.size()) - 1;
  while (axis > 0 && extents[axis] == 1) --axis;
  return axis;
}

}  // namespace

Shape strides_of(const Shape& extents, Index item) {
  Shape strides(extents.size());
  for (std::size_t axis = extents.size(); axis-- > 0; item *= extents[axis]) strides[axis] = item;
  return strides;
}

Index Field::window_overhead() const {
  // Asking for a chunk takes at least as long as reading this many samples.
  constexpr Index kRequest = 4096;
  const Shape extents = chunks();
  return extents.empty() ? 0 : std::max(kRequest, places_in(extents));
}

double Field::added_error() const {
  return taper_.empty() ? 0 : 1e-14 * static_cast<double>(grid_.axes());
}

bool Field::stands_for_twin(Index k) const {
  return has_twin(grid_.coordinate(k, grid_.axes() - 1), grid_.shape().back());
}

void Field::apply_taper(Index axis, Index first, Index count, Complex* samples) const {
  const Index length = grid_.shape()[axis];
  if (length == 1) return;
  const double step = 2 / static_cast<double>(length);
  kernels_.taper(taper_.data(), static_cast<int>(taper_.size()),
                 static_cast<double>(2 * first - length) * step / 2, step, count, samples);
}

void Field::read(const Index* places, Index count, Complex* out) {
  fetch(places, count, out);
  const Index axes = grid_.axes();
  Sizes sizes;
  kernels_.sizes_of(out, count, sizes);
  for (Index i = 0; !std::isfinite(sizes.size) && i < count; ++i) {
    if (!is_finite(out[i])) throw NonFiniteSample(name_of(places + i * axes, axes), out[i]);
  }
  for (Index i = 0; !taper_.empty() && i < count; ++i) {
    for (Index axis = 0; axis < axes; ++axis)
      apply_taper(axis, places[i * axes + axis], 1, out + i);
  }
}

void Field::read_line(const Box& box, const Shape& from, Index axis, Index count,
                      Complex* out) const {
  SampleLayout line = box.samples;
  for (Index each = 0; each < grid_.axes(); ++each) line.first += from[each] * box.strides[each];
  line.length = count;
  line.stride = box.strides[axis];
  const Index start = 0;
  kernels_.read(line, {&start, 1, count}, out);
  if (taper_.empty()) return;
  Complex across = 1;
  for (Index each = 0; each < grid_.axes(); ++each) {
    if (each != axis) apply_taper(each, box.origin[each] + from[each], 1, &across);
  }
  apply_taper(axis, box.origin[axis] + from[axis], count, out);
  for (Index i = 0; i < count; ++i) out[i] *= across.real();
}

void Field::copy(const Box& box, const Shape& from, const Shape& extents, const Shape& out_strides,
                 Complex* out) const {
  // A box that is thin along the dense axis is copied a sample at a time.
  const Index axis = last_long_axis(extents);
  const Index run = out_strides[axis] == 1 ? extents[axis] : 1;
  Shape lines = extents;
  lines[axis] /= run;
  Shape line(extents.size());
  Shape place = from;
  for (bool has_more = true; has_more; has_more = advance(line, lines)) {
    Index offset = 0;
    for (std::size_t each = 0; each < line.size(); ++each) {
      place[each] = from[each] + line[each];
      offset += line[each] * out_strides[each];
    }
    read_line(box, place, axis, run, out + offset);
  }
}

double ArrayField::rounding() const { return rounding_of(all_.samples.scalar); }

void ArrayField::fetch(const Index* places, Index count, Complex* out) {
  // To the kernel it is a signal with a sample at every byte.
  SampleLayout bytes = all_.samples;
  bytes.length = kCountless;
  bytes.stride = 1;
  constexpr Index kRun = 1024;
  const Index axes = grid().axes();
  const Index* const strides = all_.strides.data();
  for (Index first = 0; first < count; first += kRun) {
    Index offsets[kRun];
    const Index size = std::min(kRun, count - first);
    for (Index i = 0; i < size; ++i, places += axes) {
      Index offset = 0;
      for (Index axis = 0; axis < axes; ++axis) offset += places[axis] * strides[axis];
      offsets[i] = offset;
    }
    kernels().read(bytes, {offsets, size, 1}, out + first);
  }
}

void reject_non_finite(Field& field) {
  field.stream([&](const Box& box) {
    const Index axis = last_long_axis(box.extents);
    Shape lines = box.extents;
    std::vector<Complex> samples(std::exchange(lines[axis], 1));
    Shape place(lines.size());
    for (bool has_more = true; has_more; has_more = advance(place, lines)) {
      field.read_line(box, place, axis, box.extents[axis], samples.data());
      const auto bad = std::find_if_not(samples.begin(), samples.end(), is_finite);
      if (bad == samples.end()) continue;
      place[axis] = bad - samples.begin();
      std::transform(place.begin(), place.end(), box.origin.begin(), place.begin(), std::plus<>());
      throw NonFiniteSample(name_of(place.data(), field.grid().axes()), *bad);
    }
  });
  throw SignalOverflow();
}

}  // namespace dsft
