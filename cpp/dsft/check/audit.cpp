// For bins, the places are c +- a +- b modulo N, for a random centre c, rows a and columns b. The
// model there is one small product of real matrices, and they catch a fault nearly as independent
// places would.
#include "dsft/check/audit.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>

#include "dsft/core/buffer.hpp"
#include "dsft/core/errors.hpp"

namespace dsft {
namespace {

constexpr Index kRows = 12;
constexpr Index kColumns = 11;
constexpr Index kPlaces = 4 * kRows * kColumns;
constexpr Index kEnds = 2;

// They are worth this share of as many independent places.
constexpr double kIndependence = 0.88;
constexpr double kMissedRuns = 0.01;

// Where each place costs a chunk, only so many are read.
constexpr Index kCostlyPlaces = 16;
constexpr Index kCheapOverhead = 4096;

constexpr Index kTonesAtOnce = 128;

// More than this many times the expected energy is no accident, given enough places.
constexpr double kExcess = 1.6;
constexpr double kExcessAtOnePlace = 8;

// Noise does not reach this many times its mean power, and a search that has had this many windows
// for each such multiple has seen loud samples for itself.
constexpr double kLoud = 80;
constexpr double kWindowsPerLoudness = 8;

// Whatever does not end as it began leaves its residual at the ends, so they may be much louder.
constexpr double kEndWeight = 0.01;

Index places_for(const Source& source, Index max_samples) {
  const Index overhead = source.window_overhead();
  const bool is_costly = overhead >= kCheapOverhead && source.length() > kCostlyPlaces * overhead;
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

/// Some of a model's tones, each with its twin's share, padded with zeros.
struct Batch {
  Index count = 0;
  std::array<Index, kTonesAtOnce> bins;
  std::array<double, kTonesAtOnce> reals;
  std::array<double, kTonesAtOnce> imags;

  Batch(const Model& model, Index first, Index length) {  // NOLINT(*-member-init)
    const Index known = std::min(kTonesAtOnce, static_cast<Index>(model.tones.size()) - first);
    count = round_up(known, 2 * Index{kPack});
    for (Index i = 0; i < count; ++i) {
      const Tone tone = i < known ? model.tones[first + i] : Tone();
      bins[i] = tone.index;
      reals[i] = tone.value.real() * model.copies_of(tone, length);
      imags[i] = tone.value.imag() * model.copies_of(tone, length);
    }
  }

  /// Moves the origin of time to that place.
  void turn(const Kernels& kernels, Ratio place) {
    double cosines[kTonesAtOnce];
    double sines[kTonesAtOnce];
    kernels.waves_of(place, bins.data(), count, cosines, sines);
    for (Index i = 0; i < count; ++i) {
      const double real = reals[i] * cosines[i] - imags[i] * sines[i];
      imags[i] = reals[i] * sines[i] + imags[i] * cosines[i];
      reals[i] = real;
    }
  }

  [[nodiscard]] Complex at(const Kernels& kernels, Ratio place) const {
    double cosines[kTonesAtOnce];
    double sines[kTonesAtOnce];
    kernels.waves_of(place, bins.data(), count, cosines, sines);
    Complex sum;
    for (Index i = 0; i < count; ++i) sum += times({reals[i], imags[i]}, {cosines[i], sines[i]});
    return sum;
  }
};

/// The places c +- a +- b, and a model's values there.
class Lattice {
 public:
  Lattice(Index length, Random& random) {
    const Index centre = random.below(length);
    centre_ = Ratio::of(centre, length);
    std::array<Index, kRows + kColumns> steps{};
    for (std::size_t i = 0; i < steps.size(); ++i) {
      steps[i] = random.below(length);
      steps_[i] = Ratio::of(steps[i], length);
    }
    // From below 0 to its place in [0, N), with no branch.
    const auto wrapped = [length](Index place) { return place + (length & (place >> 63)); };
    std::array<Index, 2 * kRows> middles{};
    for (Index row = 0; row < kRows; ++row) {
      middles[2 * row] = wrapped(centre + steps[row] - length);
      middles[2 * row + 1] = wrapped(centre - steps[row]);
    }
    Index* next = places.data();
    for (Index column = 0; column < kColumns; ++column) {
      for (const Index step : {steps[kRows + column] - length, -steps[kRows + column]}) {
        for (const Index middle : middles) *next++ = wrapped(middle + step);
      }
    }
    next[0] = 0;
    next[1] = length - 1;
  }

  /// Calls `meanwhile` kRows + kColumns times.
  template <class Work>
  void add(const Kernels& kernels, Batch& batch, double* scratch, const Work& meanwhile) {
    const Index count = batch.count;
    batch.turn(kernels, centre_);
    for (Index row = 0; row < kRows; ++row) {
      meanwhile();
      double* cosines = scratch + 2 * row * count;
      kernels.waves_of(steps_[row], batch.bins.data(), count, cosines, cosines + count);
    }
    double* const by_column = scratch + 2 * kRows * count;
    for (Index column = 0; column < kColumns; ++column) {
      meanwhile();
      double* waves = by_column + 4 * column * count;
      kernels.waves_of(steps_[kRows + column], batch.bins.data(), count, waves, waves + 2 * count);
      kernels.weigh_waves(batch.reals.data(), batch.imags.data(), count, waves);
    }
    kernels.dot_rows({scratch, 2 * kRows, by_column, 4 * kColumns, count, sums_[0][0][0][0]});
  }

  void subtract_from(Complex* samples) const {
    auto* left = reinterpret_cast<double*>(samples);
    for (const auto& [by_cosine, by_sine] : sums_) {
      for (Index part = 0; part < 2; ++part) {
        const double turn = part == 0 ? -1 : 1;  // a product with i takes the other part
        for (Index row = 0; row < kRows; ++row) {
          const double alike = by_cosine[part][row][0] - by_sine[part][row][1];
          const double unlike = by_cosine[part][row][0] + by_sine[part][row][1];
          const double together = by_cosine[1 - part][row][1] + by_sine[1 - part][row][0];
          const double apart = by_cosine[1 - part][row][1] - by_sine[1 - part][row][0];
          double* const at = left + 4 * row + part;
          at[0] -= alike + turn * together;
          at[2] -= unlike - turn * apart;
          at[4 * kRows] -= unlike + turn * apart;
          at[4 * kRows + 2] -= alike - turn * together;
        }
      }
      left += 8 * kRows;
    }
  }

  std::vector<Index> places = std::vector<Index>(kPlaces + kEnds);  // [b][+b, -b][a][+a, -a]

 private:
  Ratio centre_;
  std::array<Ratio, kRows + kColumns> steps_;
  double sums_[kColumns][2][2][kRows][2] = {};  // [b][cos, sin][real, imag][a][cos, sin]
};

struct Scratch final : Workspace::Part {
  Buffer<double> waves;
  [[nodiscard]] Index bytes() const override { return waves.bytes(); }
};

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
  std::optional<Lattice> lattice;
  if (count == kPlaces) lattice.emplace(length, random);
  const std::vector<Index> places =
      lattice ? std::move(lattice->places) : audit_places(source, max_samples, random);
  // The samples are on their way while the model is worked out.
  const SampleLayout layout = source.layout();
  Index expected = 0;
  const auto expect_some = [&] {
    for (const Index end = std::min(count, expected + ceil_div(count, kRows + kColumns));
         expected < end; ++expected)
      __builtin_prefetch(layout.first + places[expected] * layout.stride, 0, 2);
  };
  std::vector<Complex> alone(lattice ? kEnds : count + kEnds);
  const auto first_alone = static_cast<Index>(places.size() - alone.size());

  double* scratch =
      context.workspace.part<Scratch>().waves.reserve((2 * kRows + 4 * kColumns) * kTonesAtOnce);
  for (Index first = 0; first < static_cast<Index>(model.tones.size()); first += kTonesAtOnce) {
    Batch batch(model, first, length);
    for (std::size_t i = 0; i < alone.size(); ++i)
      alone[i] += batch.at(context.kernels, Ratio::of(places[first_alone + i], length));
    if (lattice) lattice->add(context.kernels, batch, scratch, expect_some);
  }
  std::vector<Complex> left = read_places(context, source, places, model.scale);
  for (std::size_t i = 0; i < alone.size(); ++i) left[first_alone + i] -= alone[i];
  if (lattice) lattice->subtract_from(left.data());
  for (Index i = 0; source.is_real() && i < count + kEnds; ++i) left[i].imag(0);
  return summarise(context.kernels, left.data(), count, lattice ? kIndependence : 1);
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
