#include "dsft/peel/coset/subgroups.hpp"

#include <algorithm>
#include <tuple>

#include "dsft/core/primes.hpp"

namespace dsft {
namespace {

// With more, a longest line has more places than any round, so a windowed one serves.
constexpr std::size_t kMostPrimes = 8;

}  // namespace

Subgroups::Subgroups(const Shape& shape) : shape_(shape) {
  std::vector<Part> all;
  for (Index axis = 0; axis < static_cast<Index>(shape.size()); ++axis) {
    for (const auto [prime, power] : prime_powers(shape[axis])) all.push_back({prime, power, axis});
  }
  std::sort(all.begin(), all.end(), [](const Part& a, const Part& b) {
    return std::tuple(a.prime, -a.power, a.axis) < std::tuple(b.prime, -b.power, b.axis);
  });
  for (const Part& part : all) {
    if (parts_.empty() || parts_.back().front().prime != part.prime) parts_.emplace_back();
    parts_.back().push_back(part);
  }
}

Index Subgroups::line_order(int longer) const {
  Index order = 1;
  for (const std::vector<Part>& parts : parts_) {
    if (longer < static_cast<int>(parts.size())) order = capped_product(order, parts[longer].power);
  }
  return order;
}

std::vector<Index> Subgroups::orders(Index enough, int lines) const {
  std::vector<Index> orders{1};
  for (std::size_t i = 0; i < std::min(parts_.size(), kMostPrimes); ++i) {
    Index most = 1;
    for (std::size_t rank = lines; rank < parts_[i].size(); ++rank)
      most = capped_product(most, parts_[i][rank].power);
    const Index prime = parts_[i].front().prime;
    for (std::size_t j = 0, known = orders.size(); j < known; ++j) {
      for (Index order = orders[j], power = 1; order < enough && power < most;
           power = capped_product(power, prime))
        orders.push_back(order = capped_product(order, prime));
    }
  }
  std::sort(orders.begin(), orders.end());
  const auto last = std::lower_bound(orders.begin(), orders.end(), enough);
  if (last != orders.end()) orders.erase(last + 1, orders.end());
  return orders;
}

std::vector<Generator> Subgroups::draw(Index order, int lines, Random& random) const {
  std::vector<Generator> generators;
  for (std::vector<Part> parts : parts_) {
    const Index prime = parts.front().prime;
    for (std::size_t rank = 0; rank < parts.size(); ++rank) {
      Index own = static_cast<int>(rank) < lines ? parts[rank].power : 1;
      for (; own < parts[rank].power && order % prime == 0; order /= prime) own *= prime;
      if (own == 1) break;
      // Each has a unit on an axis where the later ones are 0, so they are independent.
      const auto ties =
          std::count_if(parts.begin() + static_cast<Index>(rank), parts.end(),
                        [&](const Part& part) { return part.power == parts[rank].power; });
      std::swap(parts[rank], parts[rank + random.below(ties)]);
      if (rank == generators.size()) generators.push_back({Shape(shape_.size())});
      Generator& generator = generators[rank];
      generator.order = capped_product(generator.order, own);
      for (std::size_t i = rank; i < parts.size(); ++i) {
        const Index choices = std::min(own, parts[i].power);
        // Units visit every row and column alike. But odd steps alone would never part two bins
        // that lie half of two axes apart.
        Index multiple = random.below(choices);
        while (multiple % prime == 0) multiple = random.below(choices);
        if (i > rank && prime == 2 && random.below(2) == 1) multiple = 2 * multiple % choices;
        const Index length = shape_[parts[i].axis];
        Index& step = generator.step[parts[i].axis];
        step = add_mod(step, length / choices * multiple, length);
      }
    }
  }
  return generators;
}

}  // namespace dsft
