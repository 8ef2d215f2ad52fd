// What outlives a run: tables that are slow to build and memory that is slow to fault in.
// It never changes a result. One run uses it at a time, so it needs no lock.
#pragma once

#include <memory>
#include <utility>
#include <vector>

#include "dsft/core/types.hpp"

namespace dsft {

class Workspace {
 public:
  /// The most that an idle workspace holds.
  static constexpr Index kKeptBytes = Index{48} << 20;

  /// One layer's share of the workspace.
  struct Part {
    Part() = default;
    Part(const Part&) = delete;
    Part& operator=(const Part&) = delete;
    virtual ~Part() = default;
    [[nodiscard]] virtual Index bytes() const = 0;
  };

  template <class T>
  T& part() {
    for (auto& [type, part] : parts_) {
      if (type == &kTag<T>) return static_cast<T&>(*part);
    }
    return static_cast<T&>(*parts_.emplace_back(&kTag<T>, std::make_unique<T>()).second);
  }

  /// Lets go of the largest parts until the rest fit. Call it between runs.
  void trim() {
    while (true) {
      Index total = 0;
      auto largest = parts_.begin();
      for (auto entry = parts_.begin(); entry != parts_.end(); ++entry) {
        total += entry->second->bytes();
        if (entry->second->bytes() > largest->second->bytes()) largest = entry;
      }
      if (total <= kKeptBytes) return;
      parts_.erase(largest);
    }
  }

 private:
  // Its address names a type. Under Clang, typeid confuses local types that share a name.
  template <class T>
  static constexpr char kTag = 0;

  std::vector<std::pair<const char*, std::unique_ptr<Part>>> parts_;
};

}  // namespace dsft
