// The cheapest cosets that meet a need, among the subgroups of some axes.
#pragma once

#include <optional>

#include "dsft/peel/coset/coset_shape.hpp"
#include "dsft/peel/windows.hpp"
#include "dsft/source/field.hpp"

namespace dsft {

/// What the rounds so far ask of the next, besides the need.
struct Demand {
  double least_depth = 0;
  int lines = 1;              // of full length; 0 if short steps will do
  bool needs_margin = false;  // its ladders must bear more than the noise
};

/// Whether nothing but bins has been seen.
inline bool is_exact(const Need& need) { return !need.is_noisy && need.hidden > 0; }

class Planner {
 public:
  Planner(const Field& field, WindowStore& windows, double sample_cost, const Need& need,
          const Demand& demand)
      : field_(field), windows_(windows), sample_cost_(sample_cost), need_(need), demand_(demand) {}

  [[nodiscard]] std::optional<CosetShape> whole(const Subgroups& subgroups) const;
  [[nodiscard]] std::optional<CosetShape> windowed(const Subgroups& subgroups) const;

  /// The finest like this one that the samples which are left allow. It may have no buckets.
  [[nodiscard]] CosetShape shrink(CosetShape cosets, const Subgroups& subgroups) const;

 private:
  [[nodiscard]] double depth_for(double per_bin, double gain) const;
  void add_shifts(double depth, CosetShape& cosets) const;

  const Field& field_;
  WindowStore& windows_;
  double sample_cost_;
  const Need& need_;
  Demand demand_;
};

}  // namespace dsft
