// Cosets as a hash. It suits any shape, and meets any need short of reading about every sample.
#pragma once

#include <deque>

#include "dsft/peel/coset/coset_round.hpp"
#include "dsft/peel/coset/planner.hpp"

namespace dsft {

class CosetHash final : public Hash {
 public:
  /// Seeks about so many bins of a lattice in another way, within so many samples.
  using Guess = std::function<std::vector<Tone>(Index count, Index max_samples)>;

  /// `streamed_cost` is that of each sample of a chunk that is touched.
  CosetHash(SamplingOf<Field>& sampling, Care care, double streamed_cost, Guess guess);

  std::optional<Offer> offer(const Need& need, double bid) override;
  Round* sample() override;

 private:
  struct Store final : Workspace::Part {
    WindowStore windows;
    std::deque<CosetRound> rounds;
    [[nodiscard]] Index bytes() const override;
  };

  /// The axes along which a subgroup runs. A store has few chunks along one of them.
  struct Course {
    Subgroups subgroups;
    Shape lengths;          // 1 across it
    bool is_local = false;  // there are axes across it
    int uses = 0;
    bool is_spent = false;  // the bins that are left agree along it
  };

  struct Plan {
    CosetShape cosets;
    Course* course = nullptr;
    Offer offer;
    Demand demand;
    bool is_crowded = false;
    int stalls = 0;  // the rounds in a row before it that were in vain
    double most_noise = kInfinity;
    Index bins_to_guess = 0;
    Index samples_to_guess = 0;
  };

  [[nodiscard]] Demand demand_for(const Need& need, int stalls) const;
  [[nodiscard]] Plan plan_for(const Need& need, const CosetShape& cosets, Course& course) const;
  [[nodiscard]] Plan against_lattice(const Need& need, Demand demand);
  [[nodiscard]] Plan cheapest(const Need& need, const Demand& demand);
  [[nodiscard]] Reach reach_of(const CosetShape& cosets, const Course& course) const;
  [[nodiscard]] double chunks_in(const CosetShape& cosets, const Course& course) const;

  SamplingOf<Field>& sampling_;
  Field& field_;
  Care care_;
  Guess guess_;
  Store& store_;
  Shape chunks_;
  double chunk_cost_;
  Shape corner_;                 // of a chunk that every local round passes through
  std::vector<Course> courses_;  // the last has every axis
  Plan offered_;
  Plan last_;
  int rounds_ = 0;
  bool short_steps_failed_ = false;
  double wasted_ = 0;  // the cost of the last round, and of those in vain just before it
};

}  // namespace dsft
