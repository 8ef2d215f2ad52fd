// From the spectra of a frame's blocks to its rows.
#pragma once

#include <limits>

#include "dsft/core/spectrum.hpp"
#include "dsft/filter/block_dft.hpp"
#include "dsft/pass/frames.hpp"

namespace dsft {

/// The powers of some blocks, in the channels that the rows need and one more on either side.
struct Tally {
  Index frame = 0;
  Index blocks = 0;
  std::vector<double> sum;
  std::vector<double> most;  // only if peaks are shown

  void add(const Tally& other) {
    blocks += other.blocks;
    for (std::size_t i = 0; i < sum.size(); ++i) sum[i] += other.sum[i];
    for (std::size_t i = 0; i < most.size(); ++i) most[i] = std::max(most[i], other.most[i]);
  }
};

class Framer {
 public:
  Framer(const BlockDft& dft, const FrameRequest& request)
      : dft_(dft), request_(request), rows_(static_cast<Index>(request.edges.size()) - 1) {
    for (Index channel = request.edges.front() - 1; channel <= request.edges.back() + 1; ++channel)
      channels_.push_back(dft.stored(channel));
  }

  [[nodiscard]] Index rows() const { return rows_; }
  [[nodiscard]] Index channels() const { return static_cast<Index>(channels_.size()); }
  [[nodiscard]] Frames blank() const {
    return {std::vector<double>(request_.frames * rows_), std::vector<double>(request_.frames)};
  }

  void start(Tally& tally, Index frame) const {
    tally.frame = frame;
    tally.blocks = 0;
    tally.sum.assign(channels_.size(), 0);
    tally.most.assign(request_.shows_peaks ? channels_.size() : 0, 0);
  }

  void add(Tally& tally, const Complex* spectrum) const {
    ++tally.blocks;
    for (std::size_t i = 0; i < channels_.size(); ++i) {
      const double power = power_of(without_leak(spectrum, channels_[i]));
      tally.sum[i] += power;
      if (request_.shows_peaks) tally.most[i] = std::max(tally.most[i], power);
    }
  }

  /// Writes the rows, and returns the level. Spoils the tally.
  double finish(Tally& tally, double* rows) const {
    const auto blocks = static_cast<double>(tally.blocks);
    const double burst = request_.shows_peaks ? std::log(blocks) + kBurst : kInfinity;
    const auto place_of = [&](Index row) { return request_.edges[row] - request_.edges[0] + 1; };
    std::vector<double>& power = tally.sum;
    for (double& sum : power) sum *= 1 / blocks;
    const Index end = std::min(place_of(rows_), 1 + dft_.length());  // Nyquist counts once
    double level = 0;
    for (Index i = 1; i < end; ++i) level += has_mirror(i, 0) ? 2 * power[i] : power[i];
    for (std::size_t i = 0; burst < blocks && i < power.size(); ++i)
      power[i] = tally.most[i] > burst * power[i] ? tally.most[i] : power[i];
    // The lobe of a constant, or of a line at Nyquist, holds both halves already.
    for (Index i = 0; request_.shows_peaks && i < channels(); ++i)
      power[i] *= has_mirror(i, 1) ? 4 : 1;
    for (Index row = 0; row < rows_; ++row) {
      const double* top = std::max_element(&power[place_of(row)], &power[place_of(row + 1)]);
      rows[row] = request_.shows_peaks ? height_at(top) : *top;
    }
    return level / dft_.bandwidth();
  }

 private:
  // Noise passes the logarithm of its number of blocks by this much in one channel of 10^8.
  static constexpr double kBurst = 18;

  /// A constant may be so large that its sidelobes would hide every line.
  [[nodiscard]] Complex without_leak(const Complex* spectrum, Index channel) const {
    return spectrum[channel] - times(spectrum[0], sidelobes_[channel]);
  }

  /// Whether a real signal has as much again at the negative frequency: beyond a margin at each
  /// end.
  [[nodiscard]] bool has_mirror(Index place, Index margin) const {
    return dft_.is_real() && channels_[place] > margin &&
           channels_[place] < dft_.length() / 2 - margin;
  }

  /// A peak's skew tells how far its line lies from the channel, and so how much it has lost. The
  /// series is that of a Gaussian lobe. Noise gains no more than a line half a channel off.
  [[nodiscard]] double height_at(const double* top) const {
    const double sides = top[1] + top[-1] + std::numeric_limits<double>::min();
    const double skew = square((top[1] - top[-1]) / sides);
    const double share = std::min(1.0, skew * (1 + skew * (2.0 / 3 + skew)) * per_most_skew_);
    // No branch: in noise it would be a toss of a coin.
    const auto is_peak = static_cast<double>(*top >= std::max(top[-1], top[1]));
    return *top * (1 + is_peak * most_gain_ * share);
  }

  const BlockDft& dft_;
  const FrameRequest& request_;
  Index rows_;
  std::vector<Index> channels_;
  std::vector<Complex> sidelobes_ = dft_.sidelobes();
  double worst_power_ = power_of(dft_.response(0.5));
  double most_gain_ = 1 / worst_power_ - 1;
  double per_most_skew_ = [this] {
    const double far = power_of(dft_.response(1.5));
    const double skew = square((worst_power_ - far) / (worst_power_ + far));
    return 1 / (skew * (1 + skew * (2.0 / 3 + skew)));
  }();
};

}  // namespace dsft
