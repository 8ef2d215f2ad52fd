// A long DFT of any length, by Bluestein's identity j k = ((j + k)^2 - j^2 - k^2) / 2. That makes
// it a correlation with a chirp, which is done in place on the signal's four phases, and in no
// particular order of frequencies. So nothing is transposed or sorted.
#pragma once

#include <optional>

#include "dsft/dft/chirp.hpp"
#include "dsft/dft/chirp_spectrum.hpp"
#include "dsft/dft/split_dft.hpp"

namespace dsft {

class ChirpDft {
 public:
  /// Whether a workspace could keep the chirp's spectrum, beside the rest of a plan and a
  /// transform.
  static bool can_keep_spectrum(Index length, Index outputs);

  /// The values in the correlation, if only the first `outputs` bins are needed.
  static Index size_for(Index length, Index outputs);

  ChirpDft(const Kernels& kernels, Index length, Index outputs);

  [[nodiscard]] Index bytes() const;

  void transform(const Load& load, Complex* out, DftScratch& scratch) const;

 private:
  void times_chirp(const Complex* values, Index first, Index count, Complex* out) const;
  void store_spectrum();

  /// A part of the rows. It holds every `step`-th frequency from `frequency` on.
  struct Part {
    FftTable table;
    Index first_row = 0;
    Index frequency = 0;
    Index step = 1;
  };
  void correlate(const Part& part, Complex* rows, Team* team) const;
  void mix(const Part& part, Complex* rows) const;

  const Kernels& kernels_;
  Index outputs_;
  SmoothDft phases_;
  Chirp chirp_;                           // its conjugate
  std::optional<ChirpSpectrum> formula_;  // in place of the next two, if they could not be kept
  Buffer<Complex> spectrum_;              // [row][phase], likewise
  Buffer<Complex> turns_;                 // [row]: that of its frequency over one row
};

}  // namespace dsft
