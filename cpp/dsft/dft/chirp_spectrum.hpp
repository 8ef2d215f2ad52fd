// The spectrum of Bluestein's chirp, in closed form, so that a long DFT needs no third transform.
//
// The chirp exp(i pi t^2 / N) has the spectrum sqrt(i N) exp(-i pi N v^2), and frequency v comes
// from t = N v. A smooth taper on that spectrum leaves the chirp exact wherever the taper is flat
// for some sqrt(N) around, and zero as far outside it. Poisson's sum then gives the DFT of each of
// its four phases: one term for each N / 4 lags.
#pragma once

#include <array>

#include "dsft/kernels/kernels.hpp"

namespace dsft {

class ChirpSpectrum {
 public:
  /// The least period that holds the lags of so many outputs, and the taper.
  static Index least_period(Index length, Index outputs);

  /// It is asked for a frequency of a phase's DFT and these offsets from it.
  ChirpSpectrum(const Kernels& kernels, Index length, Index outputs, Index period,
                std::vector<Index> offsets);

  /// Writes spectrum[offset][phase] over the phases' length, and each frequency's turn over one
  /// row.
  /// Both are padded to kPack offsets.
  void fill(Index frequency, Complex* spectrum, Complex* turns) const;

 private:
  void add_tapered_terms(Index frequency, Complex* phases) const;

  const Kernels& kernels_;
  Index length_;
  Index period_;
  Index terms_;     // under the flat part
  Wide curvature_;  // -N / (2 period^2), to 128 binary places
  Complex size_;
  std::array<Complex, 2 * std::size_t{kPack}> weights_{};
  Ratio by_term_;
  Ratio by_phase_;
  std::vector<Index> offsets_;
  std::vector<Complex> waves_;  // [by term, by phase][offset]
};

}  // namespace dsft
