// A sort that keeps ties in their order, so that no result depends on the standard library.
// Clang warns of a deprecated call in std::stable_sort of libstdc++ 12.
#pragma once

#include <algorithm>
#include <utility>
#include <vector>

namespace dsft {

/// By rising `key(item)`.
template <class Item, class Key>
void sort_by(std::vector<Item>& items, const Key& key) {
  std::vector<std::pair<decltype(key(items.front())), std::size_t>> order;
  order.reserve(items.size());
  for (const Item& item : items) order.emplace_back(key(item), order.size());
  std::sort(order.begin(), order.end());
  std::vector<Item> sorted;
  sorted.reserve(items.size());
  for (const auto& entry : order) sorted.push_back(std::move(items[entry.second]));
  items.swap(sorted);
}

}  // namespace dsft
