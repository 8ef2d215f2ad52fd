#include "dsft/pass/direct_sums.hpp"

namespace dsft {

DirectSums::DirectSums(const Kernels& kernels, Index length, bool is_real, std::vector<Index> bins)
    : kernels_(&kernels),
      length_(length),
      is_real_(is_real),
      count_(static_cast<Index>(bins.size())),
      bins_(std::move(bins)),
      middles_(count_ * kPack) {
  double* cosines = table_.reserve(2 * count_ * kHalf);
  double* sines = cosines + count_ * kHalf;
  // Middles lie between samples, so distances are counted in halves.
  Index distances[kHalf];
  Index middles[kPack];
  for (Index pair = 0; pair < kHalf; ++pair) distances[pair] = 2 * pair + 1;
  for (Index block = 0; block < kPack; ++block) middles[block] = (4 * block + 2) * kHalf - 1;
  for (Index i = 0; i < count_; ++i) {
    const Ratio back = Ratio::of(-bins_[i], 2 * length);
    Complex phasors[kHalf];
    kernels.phasors_of(back, distances, kHalf, phasors);
    for (const Complex phasor : phasors) {
      *cosines++ = phasor.real();
      *sines++ = phasor.imag();
    }
    kernels.phasors_of(back, middles, kPack, &middles_[i * kPack]);
  }
  bins_.resize(round_up(count_, kPack));
}

double DirectSums::add(const double* parts, Index start, double scale, Complex* sums,
                       Buffer<double>& scratch) const {
  const Index width = is_real_ ? 1 : 2;
  const Index rows = kPack * width;
  const auto padded = static_cast<Index>(bins_.size());
  double* even = scratch.reserve(2 * (rows * (kHalf + count_) + padded));
  double* odd = even + rows * kHalf;
  double energy = 0;
  for (Index row = 0; row < rows; row += width)
    energy += kernels_->fold_block(parts + 2 * kHalf * row, kHalf, is_real_, scale,
                                   even + row * kHalf, odd + row * kHalf);

  double* by_cosine = odd + rows * kHalf;
  double* by_sine = by_cosine + rows * count_;
  auto* phasors = reinterpret_cast<Complex*>(by_sine + rows * count_);
  std::fill_n(by_cosine, 2 * rows * count_, 0.0);
  kernels_->dot_rows({even, rows, table_.data(), count_, kHalf, by_cosine});
  kernels_->dot_rows({odd, rows, table_.data() + count_ * kHalf, count_, kHalf, by_sine});
  kernels_->phasors_of(Ratio::of(-start, length_), bins_.data(), padded, phasors);
  for (Index i = 0; i < count_; ++i) {
    Complex sum;
    for (Index block = 0; block < kPack; ++block, by_cosine += width, by_sine += width) {
      const Complex value = is_real_
                                ? Complex(by_cosine[0], by_sine[0])
                                : Complex(by_cosine[0] - by_sine[1], by_cosine[1] + by_sine[0]);
      sum += times(value, middles_[i * kPack + block]);
    }
    sums[i] += times(sum, phasors[i]);
  }
  return energy;
}

}  // namespace dsft
