#include "dsft/dft/chirp_spectrum.hpp"

#include <cmath>

namespace dsft {
namespace {

// In units of sqrt(N) lags. The taper's edges are those of a Gaussian of variance N / (2 pi), which
// spreads the chirp least: to 1e-16 at this reach. The edge itself ends at the second.
constexpr double kReach = 4.85;
constexpr double kEdge = 3.4;

Index terms_for(Index length, Index outputs) { return outputs <= length / 2 + 1 ? 6 : 8; }

}  // namespace

Index ChirpSpectrum::least_period(Index length, Index outputs) {
  return terms_for(length, outputs) * ceil_div(length, kPack) +
         static_cast<Index>(2 * kReach * std::sqrt(static_cast<double>(length)));
}

ChirpSpectrum::ChirpSpectrum(const Kernels& kernels, Index length, Index outputs, Index period,
                             std::vector<Index> offsets)
    : kernels_(kernels),
      length_(length),
      period_(period),
      terms_(terms_for(length, outputs)),
      size_(std::polar(std::sqrt(static_cast<double>(length)) / static_cast<double>(period),
                       kPi / 4)),
      by_term_(Ratio::of(-length, kPack * period)),
      by_phase_(Ratio::of(1, period)),
      offsets_(std::move(offsets)) {
  const Ratio slope = Ratio::of(length, 2 * period);
  curvature_ = -((static_cast<Wide>(slope.high) << 64 | slope.low) / static_cast<Wide>(period));
  for (Index q = 0; q < terms_; ++q)
    weights_[q] = size_ * phasor_of(Ratio::of(-length, 32).times(q * q));
  const Index count = round_up(static_cast<Index>(offsets_.size()), kPack);
  offsets_.resize(count);
  waves_.resize(2 * count);
  kernels.phasors_of(by_term_, offsets_.data(), count, waves_.data());
  kernels.phasors_of(by_phase_, offsets_.data(), count, &waves_[count]);
}

void ChirpSpectrum::fill(Index frequency, Complex* spectrum, Complex* turns) const {
  const auto count = static_cast<Index>(offsets_.size());
  const Complex own[] = {phasor_of(by_term_.times(frequency)),
                         phasor_of(by_phase_.times(frequency))};
  kernels_.chirp_spectrum({frequency, offsets_.data(), count, curvature_, own, waves_.data(),
                           &waves_[count], weights_.data(), spectrum, turns});
  const auto near = static_cast<Index>((kReach + kEdge) * static_cast<double>(period_) /
                                       std::sqrt(static_cast<double>(length_)));
  for (Index i = 0; i < count; ++i) {
    const Index f = frequency + offsets_[i];
    if (f <= near || f >= period_ / kPack - near) add_tapered_terms(f, spectrum + i * kPack);
  }
}

void ChirpSpectrum::add_tapered_terms(Index frequency, Complex* phases) const {
  const Index rows = period_ / kPack;
  const double step = std::sqrt(static_cast<double>(length_)) / static_cast<double>(period_);
  for (const Index way : {-1, 1}) {
    for (Index beyond = way > 0 ? frequency : rows - frequency;
         static_cast<double>(beyond) * step < kReach + kEdge; beyond += rows) {
      const Index at = way > 0 ? terms_ * rows + beyond : -beyond;
      const auto distance = static_cast<Wide>(std::abs(at));
      const double taper =
          std::erfc(std::sqrt(kPi) * (static_cast<double>(beyond) * step - kReach)) / 2;
      Complex term =
          times(size_, phasor_of(static_cast<Turns>(curvature_ * distance * distance >> 64))) *
          taper;
      const Complex turn = std::polar(
          1.0, 2 * kPi * static_cast<double>(mod(at, period_)) / static_cast<double>(period_));
      for (Index phase = 0; phase < kPack; ++phase, term = times(term, turn)) phases[phase] += term;
    }
  }
}

}  // namespace dsft
