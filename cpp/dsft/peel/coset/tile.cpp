#include "dsft/peel/coset/tile.hpp"

#include <numeric>

#include "dsft/core/primes.hpp"

namespace dsft {
namespace {

// A period is tested at the loudest few of these places, since the residual may be mostly zero.
constexpr Index kCandidates = 64;
constexpr Index kWitnesses = 3;

// In the field's rounding.
constexpr double kTolerance = 10;
constexpr double kCoarsestRounding = 1e-3;

constexpr Index kMostRepeats = Index{1} << 32;  // a phase could not tell the first bin among more

/// The numbers of repeats that are tried along an axis: the powers of each prime factor.
std::vector<Index> repeats_of(Index length) {
  std::vector<Index> powers;
  for (const auto [prime, power] : prime_powers(length)) {
    for (Index repeats = prime; repeats <= std::min(power, kMostRepeats);
         repeats = capped_product(repeats, prime))
      powers.push_back(repeats);
  }
  return powers;
}

/// A few loud places, and what a step along an axis does there.
class Witnesses {
 public:
  Witnesses(const Residual& residual, Random& random)
      : residual_(residual), shape_(residual.field.grid().shape()) {
    Shape places;
    for (Index i = 0; i < kCandidates; ++i) {
      for (const Index length : shape_) places.push_back(random.below(length));
    }
    std::vector<Complex> values(kCandidates);
    residual.read(places.data(), kCandidates, values.data());
    std::vector<Index> order(kCandidates);
    std::iota(order.begin(), order.end(), 0);
    sort_by(order, [&](Index i) { return -power_of(values[i]); });
    const Index axes = residual.field.grid().axes();
    for (Index i = 0; i < kWitnesses; ++i) {
      places_.insert(places_.end(), &places[order[i] * axes], &places[order[i] * axes] + axes);
      values_[i] = values[order[i]];
    }
  }

  [[nodiscard]] double loudest() const { return std::abs(values_[0]); }

  /// The factor of size 1 by which all of them change, if there is one.
  [[nodiscard]] std::optional<Complex> factor_over(std::size_t axis, Index step,
                                                   double tolerance) const {
    Shape places = places_;
    for (std::size_t at = axis; at < places.size(); at += shape_.size())
      places[at] = add_mod(places[at], step, shape_[axis]);
    std::array<Complex, kWitnesses> moved;
    residual_.read(places.data(), kWitnesses, moved.data());
    const Complex factor = std::polar(1.0, std::arg(moved[0] / values_[0]));
    for (Index i = 0; i < kWitnesses; ++i) {
      if (std::abs(moved[i] - factor * values_[i]) > tolerance) return std::nullopt;
    }
    return factor;
  }

 private:
  const Residual& residual_;
  const Shape& shape_;
  Shape places_;
  std::array<Complex, kWitnesses> values_;
};

}  // namespace

void Residual::read(const Index* places, Index count, Complex* out) const {
  field.read(places, count, out);
  context.samples_read += count;
  const Grid& grid = field.grid();
  std::vector<Ratio> ratios(grid.axes());
  std::vector<Turns> turns(round_up(bins.size(), kPack));
  std::vector<Complex> phasors(turns.size());
  for (Index i = 0; i < count; ++i) {
    if ((i + 1) % kCandidates == 0) context.team.poll();
    grid.ratios_of(places + i * grid.axes(), ratios.data());
    for (Index slot = 0; slot < bins.size(); ++slot)
      turns[slot] = grid.turns(bins.all[slot].index, ratios.data());
    context.kernels.phasors_at(turns.data(), static_cast<Index>(turns.size()), phasors.data());
    out[i] *= scale;
    for (Index slot = 0; slot < bins.size(); ++slot) {
      const Complex wave = times(bins.all[slot].value, phasors[slot]);
      out[i] -= bins.all[slot].has_twin ? 2 * wave.real() : wave;
    }
  }
}

std::optional<Period> find_period(const Residual& residual, Index max_samples, Random& random) {
  const Shape& shape = residual.field.grid().shape();
  Index most = kCandidates;
  for (const Index length : shape)
    most += kWitnesses * (1 + static_cast<Index>(repeats_of(length).size()));
  if (most > max_samples) return std::nullopt;

  const Witnesses witnesses(residual, random);
  const double rounding =
      residual.field.rounding() * std::max(residual.bins.largest, witnesses.loudest());
  if (!(kCoarsestRounding * witnesses.loudest() > rounding)) return std::nullopt;
  const double tolerance = kTolerance * rounding;
  Period period{shape, Shape(shape.size()), rounding / witnesses.loudest()};
  for (std::size_t axis = 0; axis < shape.size(); ++axis) {
    Index repeats = 1;
    Index failed = 0;
    for (const Index power : repeats_of(shape[axis])) {
      if (failed > 0 && power % failed == 0) continue;
      const bool holds = witnesses.factor_over(axis, shape[axis] / power, tolerance).has_value();
      if (holds && std::lcm(repeats, power) <= kMostRepeats) repeats = std::lcm(repeats, power);
      failed = holds ? 0 : power;
    }
    const std::optional<Complex> factor =
        repeats > 1 ? witnesses.factor_over(axis, shape[axis] / repeats, tolerance) : std::nullopt;
    if (!factor) continue;
    period.extents[axis] /= repeats;
    period.first_bin[axis] = mod(
        static_cast<Index>(nearest(std::arg(*factor) / (2 * kPi) * static_cast<double>(repeats))),
        repeats);
  }
  return period.extents == shape ? std::nullopt : std::optional(period);
}

void Tile::fetch(const Index* places, Index count, Complex* out) {
  residual_.read(places, count, out);
  const Grid& whole = residual_.field.grid();
  std::vector<Ratio> first_bin(whole.axes());
  whole.ratios_of(period_.first_bin.data(), first_bin.data());
  for (Index i = 0; i < count; ++i)
    out[i] = times(out[i], phasor_of(-whole.turns_of(places + i * whole.axes(), first_bin.data())));
}

void Tile::stream(const Visit& visit) {
  const Shape& extents = period_.extents;
  Shape places;
  Shape place(extents.size());
  for (bool has_more = true; has_more; has_more = advance(place, extents))
    places.insert(places.end(), place.begin(), place.end());
  std::vector<Complex> samples(length());
  fetch(places.data(), length(), samples.data());
  const SampleLayout layout{reinterpret_cast<const char*>(samples.data()), 0, 0, Scalar::kFloat64,
                            true};
  visit({layout, strides_of(extents, sizeof(Complex)), extents, place});
}

std::vector<Tone> Tile::in_field(const SpectrumND& spectrum) const {
  Grid& whole = residual_.field.grid();
  std::vector<Tone> tones;
  Shape bin(whole.axes());
  auto own = spectrum.indices.begin();
  for (Tone tone : spectrum.tones) {
    for (Index axis = 0; axis < whole.axes(); ++axis)
      bin[axis] = period_.first_bin[axis] + *own++ * (whole.shape()[axis] / period_.extents[axis]);
    tone.index = whole.number_of(bin.data());
    if (!residual_.field.is_real() || tone.index % 2 == 0) tones.push_back(tone);
  }
  return tones;
}

}  // namespace dsft
