// From the spectra of a frame's blocks to its rows.
#pragma once

#include <limits>
#include <numeric>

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
    for (Index i = 0; i < channels(); ++i) {
      if (i == 0 || channels_[i] != channels_[i - 1] + 1) runs_.push_back(i);
      // Nyquist counts once. The lobe of a constant, or of a line there, holds both halves already.
      const bool is_counted = i > 0 && i < std::min(channels() - 2, 1 + dft.length());
      level_weights_.push_back(is_counted ? (has_mirror(i, 0) ? 2 : 1) / dft.bandwidth() : 0);
      row_weights_.push_back(request.shows_peaks && has_mirror(i, 1) ? 4 : 1);
    }
    runs_.push_back(channels());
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
    // A constant may be so large that its sidelobes would hide every line.
    const Complex constant = spectrum[0];
    for (std::size_t run = 0; run + 1 < runs_.size(); ++run) {
      const Index first = runs_[run];
      const Index count = runs_[run + 1] - first;
      const Complex* values = spectrum + channels_[first];
      const Complex* leaks = &sidelobes_[channels_[first]];
      double* sum = &tally.sum[first];
      double* most = tally.most.empty() ? nullptr : &tally.most[first];
      for (Index i = 0; i < count; ++i) {
        const double power = power_of(values[i] - times(constant, leaks[i]));
        sum[i] += power;
        if (most != nullptr) most[i] = std::max(most[i], power);
      }
    }
  }

  /// Writes the rows, and returns the level. Spoils the tally.
  double finish(Tally& tally, double* rows) const {
    const auto blocks = static_cast<double>(tally.blocks);
    const double burst = request_.shows_peaks ? std::log(blocks) + kBurst : kInfinity;
    const auto place_of = [&](Index row) { return request_.edges[row] - request_.edges[0] + 1; };
    std::vector<double>& power = tally.sum;
    const double level =
        std::transform_reduce(power.begin(), power.end(), level_weights_.begin(), 0.0);
    for (std::size_t i = 0; burst < blocks && i < power.size(); ++i)
      power[i] = tally.most[i] * blocks > burst * power[i] ? tally.most[i] * blocks : power[i];
    for (std::size_t i = 0; i < power.size(); ++i) power[i] *= row_weights_[i] * (1 / blocks);
    for (Index row = 0; row < rows_; ++row) {
      const double* top = &power[place_of(row)];
      for (const double* at = top + 1; at < &power[place_of(row + 1)]; ++at)
        top += static_cast<Index>(*at > *top) * (at - top);
      rows[row] = request_.shows_peaks ? height_at(top) : *top;
    }
    return level / blocks;
  }

  /// Of rows of one channel. The level brings them into the range of single precision.
  void write_phasors(const Complex* spectrum, double level, Single* out) const {
    const double scale = 1 / std::sqrt(level + power_of(spectrum[0]) * 1e-30 + 1e-300);
    for (Index row = 0; row < rows_; ++row) out[row] = Single(scale * spectrum[channels_[row + 1]]);
  }

 private:
  // Noise passes the logarithm of its number of blocks by this much in one channel of 10^8.
  static constexpr double kBurst = 18;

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
  std::vector<Index> runs_;  // where channels that follow each other begin
  std::vector<double> level_weights_;
  std::vector<double> row_weights_;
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
