// A fold: where B divides N, the samples at t + j N / B and a B-point DFT put bin k into bucket
// k mod B, exactly and with no filter. Evenly spaced shifts t then name up to half as many bins in
// a bucket. It tolerates nothing but rounding.
#pragma once

#include "dsft/core/buffer.hpp"
#include "dsft/peel/round.hpp"
#include "dsft/source/source.hpp"

namespace dsft {

struct FoldShape {
  Index buckets = 0;
  int shifts = 0;  // 4, 8 or 16
  Index origin = 0;
  Index stride = 1;  // between the shifts; it has no factor of N / B

  [[nodiscard]] Index samples() const { return buckets * shifts; }
};

class FoldRound final : public Round {
 public:
  /// Fills the buckets; none is open yet. Throws NonFiniteSample.
  void sample(Context& context, Source& source, const FoldShape& shape);

  /// The largest power in a bucket.
  double measure();

  /// Opens the buckets above this size. Returns the power that noise has in a sample, by the rest.
  double open_loud_buckets(double least_size);

  /// Opens those that hold what a finer fold has left open, and takes over its noise.
  void open_like(const FoldRound& finer);

  void take_out(Context& context, const Bins& bins, Index first_slot) override;
  void search(Context& context, Bins& bins, double least_size) override;

  /// What is left in the open buckets.
  [[nodiscard]] double open_energy() const;

  /// The buckets that hold bins still to be found. Of a real signal, only the lower half.
  [[nodiscard]] const std::vector<Index>& open() const { return open_; }
  [[nodiscard]] Index open_bucket_of(Index k, Index buckets) const {
    const Index bucket = k % buckets;
    return is_real_ ? std::min(bucket, buckets - bucket) : bucket;
  }

  [[nodiscard]] Index bytes() const { return values_.bytes() + starts_.bytes() + powers_.bytes(); }

 private:
  struct Batch;

  template <int Shifts>
  void search_with(const Kernels& kernels, Bins& bins, double tolerance);
  void name_bins(const Kernels& kernels, Batch& batch) const;
  void find_waves(const Kernels& kernels, Batch& batch) const;
  template <int Shifts, class Count>
  bool accept(const Batch& batch, Index first, Count count, double tolerance, Bins& bins) const;

  FoldShape shape_;
  Index length_ = 0;
  bool is_real_ = false;
  Ratio by_origin_;
  Ratio by_stride_;
  Index inverse_stride_ = 1;  // mod N / B
  double noise_ = 0;
  Buffer<Complex> values_;  // [bucket][shift], times B
  Buffer<Index> starts_;
  Buffer<double> powers_;  // [bucket]
  std::vector<Index> open_;
};

}  // namespace dsft
