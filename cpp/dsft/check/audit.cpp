#include "dsft/check/audit.hpp"

#include <algorithm>
#include <cmath>

#include "dsft/check/lattice.hpp"
#include "dsft/core/errors.hpp"

namespace dsft {
namespace {

constexpr Index kPlaces = Lattice::kPlaces;
constexpr Index kEnds = 2;

constexpr double kMissedRuns = 0.01;

// Where each place costs a chunk, only so many are read.
constexpr Index kCostlyPlaces = 16;
constexpr Index kCheapOverhead = 4096;

// More than this many times the expected energy is no accident, given enough places.
constexpr double kExcess = 1.6;
constexpr double kExcessAtOnePlace = 8;

// Noise does not reach this many times its mean power, and a search that has had this many windows
// for each such multiple has seen loud samples for itself.
constexpr double kLoud = 80;
constexpr double kWindowsPerLoudness = 8;

// Whatever does not end as it began leaves its residual at the ends, so they may be much louder.
constexpr double kEndWeight = 0.01;

Index places_for(const Signal& source, Index max_samples) {
  const Index overhead = source.window_overhead();
  const bool is_costly = overhead >= kCheapOverhead && source.length() / kCostlyPlaces > overhead;
  return std::min(is_costly ? kCostlyPlaces : kPlaces, max_samples - kEnds);
}

Audit summarise(const Kernels& kernels, const Complex* left, Index places, double independence) {
  const auto count = static_cast<double>(places);
  Sizes sizes;
  kernels.sizes_of(left, places, sizes);
  return {-std::expm1(std::log(kMissedRuns) / (independence * count)), sizes.energy / count,
          sizes.size / count, sizes.loudest,
          std::max(power_of(left[places]), power_of(left[places + 1]))};
}

/// Takes a model out of the samples at a lattice's places, if there is one, and at `alone` more.
/// waves(batch, i, cosines, sines) gives the phases over step i, or at place i - kCentre - 1 of
/// those.
template <class Waves, class Read>
Audit compare(Context& context, const Signal& signal, const Model& model, bool has_lattice,
              Index alone, const Waves& waves, const Read& read) {
  Lattice lattice;
  std::vector<Complex> values(alone);
  for (Index first = 0; first < static_cast<Index>(model.tones.size()); first += ToneBatch::kMost) {
    ToneBatch batch(model, first, signal);
    for (Index i = 0; i < alone; ++i)
      values[i] += batch.at([&](double* cosines, double* sines) {
        waves(batch, Lattice::kCentre + 1 + i, cosines, sines);
      });
    if (has_lattice)
      lattice.add(context, batch, [&](Index step, double* cosines, double* sines) {
        waves(batch, step, cosines, sines);
      });
  }
  std::vector<Complex> left = read();
  const auto count = static_cast<Index>(left.size());
  for (Index i = 0; i < alone; ++i) left[count - alone + i] -= values[i];
  if (has_lattice) lattice.subtract_from(left.data());
  for (Index i = 0; signal.is_real() && i < count; ++i) left[i].imag(0);
  return summarise(context.kernels, left.data(), count - kEnds,
                   has_lattice ? Lattice::kIndependence : 1);
}

/// Along axes of length 2, a step and its opposite are the same.
bool suits_lattice(const Shape& shape) {
  Index distinct = 1;
  for (const Index length : shape)
    distinct = capped_product(distinct, length % 2 == 0 ? length / 2 : length);
  return distinct > kPlaces;
}

}  // namespace

bool Audit::agrees(double allowed_energy, Index windows) const {
  const double loudness = std::max(kLoud, static_cast<double>(windows) / kWindowsPerLoudness);
  return energy <= std::max(kExcess, kExcessAtOnePlace * std::sqrt(blind_spot)) * allowed_energy &&
         std::max(loudest, kEndWeight * loudest_end) <= loudness * allowed_energy;
}

Index audit_samples(Index max_samples) { return std::min(kPlaces + kEnds, max_samples / 8); }

std::vector<Complex> read_places(Context& context, Source& source, const std::vector<Index>& places,
                                 double scale) {
  const Windows windows{places.data(), static_cast<Index>(places.size()), 1};
  std::vector<Complex> samples(places.size());
  source.read(windows, samples.data());
  context.samples_read += windows.count;
  Sizes sizes;
  context.kernels.sizes_of(samples.data(), windows.count, sizes);
  if (!std::isfinite(sizes.size)) require_finite(windows, samples.data(), source.length());
  for (std::size_t i = 0; scale != 1 && i < samples.size(); ++i) samples[i] *= scale;
  return samples;
}

Audit audit(Context& context, Source& source, const Model& model, Index max_samples,
            Random& random) {
  const Index length = source.length();
  const Index count = places_for(source, max_samples);
  if (count < kPack) return {};
  const bool has_lattice = count == kPlaces;
  std::vector<Index> places =
      has_lattice ? std::vector<Index>(count + kEnds) : audit_places(source, max_samples, random);
  places.back() = length - 1;
  const Lattice::Steps steps =
      has_lattice ? Lattice::draw(length, random, places.data(), 1) : Lattice::Steps();
  const Index alone = has_lattice ? kEnds : count + kEnds;
  std::vector<Ratio> ratios(steps.size() + alone);
  for (std::size_t i = 0; i < ratios.size(); ++i)
    ratios[i] =
        Ratio::of(i < steps.size() ? steps[i] : places[places.size() - ratios.size() + i], length);

  // The samples are on their way while the model is worked out.
  const SampleLayout layout = source.layout();
  Index expected = 0;
  const auto waves = [&](const ToneBatch& batch, Index i, double* cosines, double* sines) {
    for (const Index end = std::min(count, expected + ceil_div(count, Lattice::kCentre));
         expected < end; ++expected)
      __builtin_prefetch(layout.first + places[expected] * layout.stride, 0, 2);
    context.kernels.waves_of(ratios[i], batch.bins.data(), batch.count, cosines, sines);
  };
  return compare(context, source, model, has_lattice, alone, waves,
                 [&] { return read_places(context, source, places, model.scale); });
}

Audit audit(Context& context, Field& field, const Model& model, Index max_samples, Random& random) {
  const Grid& grid = field.grid();
  const Index axes = grid.axes();
  const Index count = places_for(field, max_samples);
  if (count < kPack) return {};
  const bool has_lattice = count == kPlaces && suits_lattice(grid.shape());
  const Index alone = has_lattice ? kEnds : count + kEnds;
  constexpr Index kSteps = Lattice::kCentre + 1;
  std::vector<Index> places((count + kEnds) * axes);
  std::vector<Index> steps((kSteps + alone) * axes);
  for (Index axis = 0; axis < axes; ++axis) {
    const Index length = grid.shape()[axis];
    const Lattice::Steps own =
        has_lattice ? Lattice::draw(length, random, &places[axis], axes) : Lattice::Steps();
    for (Index i = 0; i < kSteps; ++i) steps[i * axes + axis] = own[i];
    for (Index i = 0; !has_lattice && i < count; ++i)
      places[i * axes + axis] = random.below(length);
    places[(count + 1) * axes + axis] = length - 1;
  }
  std::copy(places.end() - alone * axes, places.end(), steps.begin() + kSteps * axes);
  std::vector<Ratio> ratios(steps.size());
  for (Index i = 0; i < kSteps + alone; ++i) grid.ratios_of(&steps[i * axes], &ratios[i * axes]);

  const auto waves = [&](const ToneBatch& batch, Index i, double* cosines, double* sines) {
    // To the kernel a phase is a bin of a signal of 2^52 samples, after one step.
    constexpr int kLostBits = 12;
    Index phases[ToneBatch::kMost];
    for (Index j = 0; j < batch.count; ++j)
      phases[j] = static_cast<Index>(grid.turns(batch.bins[j], &ratios[i * axes]) >> kLostBits);
    context.kernels.waves_of({Turns{1} << kLostBits, 0}, phases, batch.count, cosines, sines);
  };
  return compare(context, field, model, has_lattice, alone, waves, [&] {
    std::vector<Complex> samples(count + kEnds);
    field.read(places.data(), count + kEnds, samples.data());
    context.samples_read += count + kEnds;
    for (Complex& sample : samples) sample *= model.scale;
    return samples;
  });
}

std::vector<Index> audit_places(const Source& source, Index max_samples, Random& random) {
  std::vector<Index> places(std::max<Index>(0, places_for(source, max_samples)));
  for (Index& place : places) place = random.below(source.length());
  if (!places.empty()) places.insert(places.end(), {0, source.length() - 1});
  return places;
}

Audit audit_of(const Kernels& kernels, const std::vector<Complex>& left) {
  return summarise(kernels, left.data(), static_cast<Index>(left.size()) - kEnds, 1);
}

}  // namespace dsft
