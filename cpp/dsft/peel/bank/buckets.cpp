#include "dsft/peel/bank/buckets.hpp"

namespace dsft {

void Buckets::reset(const Kernels& kernels, const BankShape& shape, Index length, Index step,
                    const Index* origins) {
  kernels_ = &kernels;
  ring_ = {values_.reserve(shape.bytes()),
           shape.is_single,
           shape.buckets(),
           shape.shifts,
           Ratio::of(step, length),
           phases_.data(),
           shape.window->gains.table(),
           1.0 / shape.shifts,
           1.0 / (shape.shifts - 1)};
  bucket_bytes_ = shape.bytes() / ring_.count;
  for (int shift = 0; shift < shape.shifts; ++shift)
    phases_[shift] = Ratio::of(origins[shift], length);
  std::fill_n(stamps_.reserve(ring_.count / kBlock), ring_.count / kBlock, Time{0});
  last_change_ = 0;
  slots_ = placed_ = 0;
}

void Buckets::make_room(Index count) {
  slots_ = 2 * count;
  footprints_.reserve(slots_ * footprint_size(), placed_ * footprint_size());
  firsts_.reserve(slots_, placed_);
  probes_.reserve(slots_, placed_);
}

}  // namespace dsft
