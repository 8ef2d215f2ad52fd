// A hash table from a bin's index to a slot, with no allocation per entry.
#pragma once

#include <utility>
#include <vector>

#include "dsft/core/types.hpp"

namespace dsft {

class IndexMap {
 public:
  static constexpr Index kAbsent = -1;

  void reset(Index expected) {
    for (bits_ = 4; Index{1} << bits_ < 2 * expected;) ++bits_;
    entries_.assign(Index{1} << bits_, {0, kAbsent});
    size_ = 0;
  }

  [[nodiscard]] Index find(Index key) const { return entries_[position(key)].second; }

  void assign(Index key, Index slot) {
    if (2 * size_ >= Index{1} << bits_) {
      const auto old = std::exchange(entries_, {});
      reset(2 * size_);
      for (const auto& [old_key, old_slot] : old) {
        if (old_slot != kAbsent) put(old_key, old_slot);
      }
    }
    put(key, slot);
  }

  [[nodiscard]] Index bytes() const {
    return static_cast<Index>(entries_.capacity() * sizeof(Entry));
  }

 private:
  using Entry = std::pair<Index, Index>;

  void put(Index key, Index slot) {
    entries_[position(key)] = {key, slot};
    ++size_;
  }

  [[nodiscard]] std::size_t position(Index key) const {
    std::size_t at = static_cast<std::uint64_t>(key) * 0x9e3779b97f4a7c15U >> (64 - bits_);
    while (entries_[at].second != kAbsent && entries_[at].first != key) {
      at = (at + 1) & (entries_.size() - 1);
    }
    return at;
  }

  std::vector<Entry> entries_;
  int bits_ = 0;
  Index size_ = 0;
};

}  // namespace dsft
