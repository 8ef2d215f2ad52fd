// Transforms over several axes, with no Python in between.
#include <set>

#include "check.hpp"
#include "dsft/dense/dense_field.hpp"
#include "dsft/dsft.hpp"
#include "dsft/peel/coset/subgroups.hpp"
#include "dsft/peel/peel.hpp"

namespace dsft::test {
namespace {

/// Tones are numbered by their places in C order.
std::vector<Complex> synthesize(const std::vector<Tone>& tones, const Shape& shape) {
  const Shape strides = strides_of(shape);
  std::vector<Complex> samples(places_in(shape));
  for (const Tone& tone : tones) {
    std::vector<Complex> wave{tone.value};
    for (std::size_t axis = 0; axis < shape.size(); ++axis) {
      std::vector<Complex> longer;
      for (const Complex value : wave) {
        for (Index j = 0; j < shape[axis]; ++j)
          longer.push_back(value * root(tone.index / strides[axis], j, shape[axis]));
      }
      wave.swap(longer);
    }
    for (std::size_t j = 0; j < samples.size(); ++j) samples[j] += wave[j];
  }
  return samples;
}

Spectrum flattened(const SpectrumND& found, const Shape& shape, double unit = 1) {
  Spectrum spectrum = static_cast<const Spectrum&>(found);
  auto coordinate = found.indices.begin();
  for (Tone& tone : spectrum.tones) {
    tone.index = 0;
    for (const Index length : shape) tone.index = tone.index * length + *coordinate++;
    tone.value /= unit;
  }
  return spectrum;
}

/// The sums of the generators' multiples are all distinct.
void check_subgroups(const Shape& shape, Random& random) {
  const Subgroups subgroups(shape);
  for (const Index order : subgroups.orders(1000, 0)) {
    std::set<Shape> places{Shape(shape.size())};
    for (const Generator& generator : subgroups.draw(order, 0, random)) {
      for (Shape place : std::set<Shape>(places)) {
        const Shape start = place;
        for (Index i = 0; i < generator.order; ++i) {
          for (std::size_t axis = 0; axis < shape.size(); ++axis)
            place[axis] = (place[axis] + generator.step[axis]) % shape[axis];
          places.insert(place);
        }
        CHECK(place == start);
      }
    }
    CHECK(static_cast<Index>(places.size()) == order);
  }
}

}  // namespace

void fields(Context& context) {
  Random random(9);
  for (const Shape& shape : {Shape{256, 256}, {211, 223}, {4, 1, 10007}, {12, 18, 20, 9}}) {
    check_subgroups(shape, random);
    const Index length = places_in(shape);
    const auto size = static_cast<double>(length);
    const std::vector<Tone> tones = random_tones(random, length, 8);
    std::vector<Complex> x = synthesize(tones, shape);
    const SampleLayout layout{reinterpret_cast<const char*>(x.data()), 0, 0, Scalar::kFloat64,
                              true};
    ArrayField field(context.kernels,
                     {layout, strides_of(shape, sizeof(Complex)), shape, Shape(shape.size())});
    Request request;
    request.count = 8;
    CHECK(matches(flattened(sfftn(x.data(), shape, 20), shape, size), tones, 1e-10));
    CHECK(matches(flattened(dense(context, field, request), shape, size), tones, 1e-12));
    for (std::uint64_t seed = 0; seed < 10; ++seed) {
      request.verify = seed == 0;
      CHECK(matches(flattened(peel(context, field, request, {}, seed), shape), tones, 1e-10));
    }
    const std::vector<Complex> noise = random_values(random, length);
    for (Index j = 0; j < length; ++j) x[j] += 2.0 * noise[j];
    CHECK(matches(flattened(peel(context, field, request, {}, 0), shape), tones, 0.2));
  }
  const Complex one = 1;
  CHECK(throws<std::invalid_argument>([&] { sfftn(&one, {}, 1); }));
  CHECK(throws<std::invalid_argument>([&] { sfftn(&one, {1, 0}, 1); }));
}

}  // namespace dsft::test
