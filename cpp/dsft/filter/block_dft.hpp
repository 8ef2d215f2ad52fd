// The spectra of windowed blocks, at any places: the paper's filter bank with as many bands as
// taps.
#pragma once

#include "dsft/dft/dft.hpp"

namespace dsft {

/// A Kaiser window and a DFT. A tone of amplitude 1 in the middle of a channel gives 1 there.
class BlockDft {
 public:
  /// From the workspace if it is there. `length` is even.
  static std::shared_ptr<const BlockDft> of(Context& context, Index length, double beta,
                                            bool is_real);

  BlockDft(Context& context, Index length, double beta, bool is_real);

  /// The largest sidelobe of such a window.
  static double leak(double beta) { return 0.22 * beta / std::sinh(beta); }

  [[nodiscard]] Index length() const { return static_cast<Index>(weights_.size()); }
  [[nodiscard]] Index channels() const { return dft_->bins(); }
  [[nodiscard]] bool is_real() const { return is_real_; }

  /// The stored channel that is this one or, in a real block, its mirror image.
  [[nodiscard]] Index stored(Index channel) const {
    const Index own = mod(channel, length());
    return own < channels() ? own : length() - own;
  }

  /// Half the main lobe, in channels.
  [[nodiscard]] double lobe() const { return std::hypot(beta_ / kPi, 1); }

  /// What a tone's powers add up to over the channels.
  [[nodiscard]] double bandwidth() const { return bandwidth_; }

  /// What a tone this many channels above one puts into it, if it is 1 at the block's first sample.
  [[nodiscard]] Complex response(Complex distance) const;

  /// What a tone puts into a stored channel. A mirror image runs backwards from block to block.
  struct Share {
    Index channel = 0;
    Complex value;
    bool is_mirrored = false;
  };

  /// The main lobe of a tone at a place in channels, which is complex if it decays.
  [[nodiscard]] std::vector<Share> footprint(Complex place, Complex amplitude) const;

  /// What a constant leaks into each stored channel beyond its main lobe, if it gives 1 in the
  /// first.
  [[nodiscard]] std::vector<Complex> sidelobes() const;

  /// `parts` is one double a sample if the block is real, and else two. It may be `windowed`.
  void transform(const double* parts, double* windowed, Complex* out, DftScratch& scratch) const;

 private:
  std::shared_ptr<const Dft> dft_;
  std::vector<double> weights_;
  double beta_;
  double bandwidth_ = 0;
  bool is_real_;
};

/// Writes the spectra of the blocks that begin at `starts` to out[block][channel], and counts the
/// samples. Throws NonFiniteSample.
void read_blocks(Context& context, Source& source, const BlockDft& dft,
                 const std::vector<Index>& starts, Complex* out);

}  // namespace dsft
