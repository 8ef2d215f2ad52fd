// Sums of pieces in twice a double's digits, so that the order of the pieces does not show.
#pragma once

#include <cmath>

#include "dsft/core/parcel.hpp"

namespace dsft {

/// What rounding has left out of one vector of sums, real or complex.
class Carry {
 public:
  template <class T>
  void save(Parcel& result, const std::vector<T>& sums) const {
    result.put(sums, rests_);
  }

  /// Adds what another has saved.
  template <class T>
  void absorb(Parcel& result, std::vector<T>& sums) {
    std::vector<T> terms;
    std::vector<double> rests;
    result.take(terms, rests);
    if (terms.size() != sums.size())
      throw std::invalid_argument("a worker's reply has another size; does it run the same dsft?");
    rests_.resize(sums.size() * (std::is_same_v<T, double> ? 1 : 2));
    rests.resize(rests_.size());
    auto* sum = reinterpret_cast<double*>(sums.data());
    const auto* term = reinterpret_cast<const double*>(terms.data());
    for (std::size_t i = 0; i < rests_.size(); ++i) {
      const double rest = add(sum[i], term[i]) + (rests_[i] + rests[i]);
      rests_[i] = add(sum[i], rest);
    }
  }

 private:
  /// Returns exactly what the sum has lost (Knuth's TwoSum).
  static double add(double& sum, double term) {
    const double before = sum;
    sum += term;
    const double taken = sum - before;
    return std::isfinite(sum) ? (before - (sum - taken)) + (term - taken) : 0;
  }

  std::vector<double> rests_;  // empty until something is absorbed
};

}  // namespace dsft
