// Cosets as a hash. It suits any shape, and meets any need short of reading the field twice over.
#pragma once

#include <deque>

#include "dsft/peel/coset/coset_round.hpp"
#include "dsft/peel/windows.hpp"

namespace dsft {

class CosetHash final : public Hash {
 public:
  /// `streamed_cost` is that of each sample of a chunk that is touched.
  CosetHash(SamplingOf<Field>& sampling, Care care, double streamed_cost);

  std::optional<Offer> offer(const Need& need, double bid) override;
  Round* sample() override;

 private:
  struct Store final : Workspace::Part {
    WindowStore windows;
    [[nodiscard]] Index bytes() const override { return 0; }  // a few kilobytes
  };

  struct Pool final : Workspace::Part {
    std::deque<CosetRound> rounds;
    [[nodiscard]] Index bytes() const override;
  };

  /// The axes along which a subgroup runs. A store has few chunks along one of them.
  struct Course {
    Subgroups subgroups;
    Shape lengths;  // 1 across it
    int uses = 0;
    bool is_spent = false;  // the bins that are left agree along it
  };

  struct Plan {
    CosetShape cosets;
    Course* course = nullptr;
    Offer offer;
  };

  [[nodiscard]] std::optional<CosetShape> whole_for(const Need& need, const Course& course) const;
  [[nodiscard]] std::optional<CosetShape> windowed_for(const Need& need,
                                                       const Course& course) const;
  [[nodiscard]] double depth_for(const Need& need, double per_bin, double gain) const;
  void add_shifts(const Need& need, double depth, CosetShape& cosets) const;
  [[nodiscard]] Plan plan_for(const Need& need, const CosetShape& cosets, Course& course) const;
  [[nodiscard]] Plan cheapest(const Need& need, Course& course) const;
  [[nodiscard]] Plan shrink(const Need& need, Plan plan) const;
  [[nodiscard]] Reach reach_of(const Plan& plan) const;

  SamplingOf<Field>& sampling_;
  Field& field_;
  Care care_;
  double chunk_cost_;
  Pool& pool_;
  Shape chunks_;
  Shape corner_;                 // of a chunk that every round passes through
  std::vector<Course> courses_;  // the last has every axis
  Plan offered_;
  Plan last_;
  int stalls_ = 0;  // in a row, before the offer
  int last_stalls_ = 0;
  double most_noise_ = kInfinity;
  int rounds_ = 0;
  double least_buckets_ = 0;  // after rounds that were in vain
  double offered_least_ = 0;
};

}  // namespace dsft
