// Aligned storage that is never zeroed and keeps its pages between runs.
#pragma once

#include <algorithm>
#include <cstring>
#include <memory>
#include <new>
#include <type_traits>

#include "dsft/core/system.hpp"

namespace dsft {

template <class T>
class Buffer {
  static_assert(std::is_trivially_copyable_v<T>);

 public:
  /// Makes room for `count` items, of which the first `keep` survive.
  T* reserve(Index count, Index keep = 0) {
    if (count > capacity_) grow(keep > 0 ? std::max(count, 2 * capacity_) : count, keep);
    return data();
  }

  [[nodiscard]] T* data() const { return items_.get(); }
  [[nodiscard]] Index bytes() const { return capacity_ * kItemBytes; }
  T& operator[](Index i) const { return data()[i]; }

 private:
  static constexpr Index kItemBytes = sizeof(T);

  struct Free {
    void operator()(T* items) const { free_aligned(items); }
  };

  void grow(Index count, Index keep) {
    Index size = count * kItemBytes;
    if (keep == 0) *this = Buffer();
    std::unique_ptr<T, Free> larger(static_cast<T*>(allocate_aligned(size)));
    if (keep > 0) std::memcpy(larger.get(), data(), keep * kItemBytes);
    items_ = std::move(larger);
    capacity_ = size / kItemBytes;
  }

  std::unique_ptr<T, Free> items_;
  Index capacity_ = 0;
};

}  // namespace dsft
