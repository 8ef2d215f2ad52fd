// Exact bins of the DFT, summed over stretches. Each stretch gets a non-uniform FFT: it is padded
// to twice its length and transformed, and the bins are interpolated to about 1e-13.
#pragma once

#include "dsft/dft/dft.hpp"
#include "dsft/pass/stream.hpp"

namespace dsft {

class BinSums final : public Reducer {
 public:
  /// Any integers, modulo the length.
  BinSums(Context& context, Index length, bool is_real, const std::vector<Index>& bins);

  static std::unique_ptr<Reducer> from(Context& context, Parcel& recipe);

  [[nodiscard]] Index unit() const override { return block_; }
  void prepare(Index slots, int workers) override;
  void reduce(const Stretch& stretch, Index slot, int worker) override;
  void merge(Index slot) override;
  void describe(Parcel& recipe) const override {
    recipe.put(Kind::kBinSums, length_, is_real_, bins_);
  }
  void save(Parcel& result) const override { result.put(sums_); }
  void absorb(Parcel& result) override;

  /// X[k], unscaled.
  [[nodiscard]] std::vector<Complex> sums() const;

 private:
  struct Worker {
    Buffer<double> padded;
    Buffer<Complex> spectrum;
    DftScratch scratch;
  };

  void transform(const double* parts, Worker& worker) const;

  const Kernels& kernels_;
  Index length_;
  bool is_real_;
  Index block_;
  std::shared_ptr<const Dft> dft_;
  std::vector<Index> bins_;  // of a real signal, those above N / 2 are mirrored
  std::vector<bool> is_mirrored_;
  std::vector<Index> first_taps_;
  std::vector<double> weights_;      // [bin][tap]
  std::vector<double> corrections_;  // [sample]
  std::vector<Worker> workers_;
  std::vector<std::vector<Complex>> slots_;
  std::vector<Complex> sums_;
};

}  // namespace dsft
