// The power in each channel over blocks that tile the signal, so that every sample counts alike.
#pragma once

#include "dsft/pass/stream.hpp"
#include "dsft/survey/blocks.hpp"

namespace dsft {

class MeanSpectrum final : public Reducer {
 public:
  /// `hop` is a power of two. Samples are multiplied by `scale`.
  MeanSpectrum(Context& context, Index length, bool is_real, Index hop, double scale);

  [[nodiscard]] Index unit() const override { return 8 * hop_; }
  [[nodiscard]] Index lead() const override { return dft_->length() - hop_; }
  void prepare(Index slots, int workers) override;
  void reduce(const Stretch& stretch, Index slot, int worker) override;
  void merge(Index slot) override;

  [[nodiscard]] const BlockDft& dft() const { return *dft_; }

  /// By channel, in the DFT's order.
  struct Powers {
    std::vector<double> mean;
    std::vector<double> most;  // in any one block
  };
  [[nodiscard]] const Powers& powers() const { return total_; }

 private:
  struct Worker {
    Buffer<double> windowed;
    Buffer<Complex> spectrum;
    DftScratch scratch;
  };

  Index length_;
  Index hop_;
  double scale_;
  std::shared_ptr<const BlockDft> dft_;
  std::vector<Worker> workers_;
  std::vector<Powers> slots_;
  Powers total_;
};

}  // namespace dsft
