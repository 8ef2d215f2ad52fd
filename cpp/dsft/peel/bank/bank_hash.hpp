// The filter bank as a hash. It suits any length and meets any need. Its windows and its memory are
// kept from one run to the next.
#pragma once

#include <map>
#include <memory>

#include "dsft/filter/filter_bank.hpp"
#include "dsft/peel/bank/bank_round.hpp"

namespace dsft {

class BankHash final : public Hash {
 public:
  explicit BankHash(SamplingOf<Source>& sampling, Index least_nodes = tuning::kFewestNodes);

  std::optional<Offer> offer(const Need& need, double bid) override;
  Round* sample() override { return &sample(offered_); }

  /// The cheapest window that meets the need at this resolution. With no need, the exact one.
  const KaiserShape& window(const Need& need = {}, double resolution = 1);

  /// A shape of about this resolution, with a prime number of nodes that this run has not used.
  [[nodiscard]] BankShape shape(const KaiserShape& window, double resolution, int shifts,
                                bool concentrated) const;

  /// The largest such shape within `samples`; it has no nodes if there is none.
  [[nodiscard]] BankShape shrink(BankShape shape, Index samples) const;

  BankRound& sample(BankShape shape);

 private:
  struct Store final : Workspace::Part {
    WindowStore windows;
    std::map<std::pair<const KaiserShape*, int>, KaiserFilter> filters;
    [[nodiscard]] Index bytes() const override { return 0; }  // at most a megabyte or two
  };

  struct Pool final : Workspace::Part {
    std::vector<std::unique_ptr<BankRound>> rounds;
    Nodes nodes;
    [[nodiscard]] Index bytes() const override;
  };

  /// In white noise a large round costs less with a smooth number of nodes. Bins that met in the
  /// last round part only if the two numbers share no factor.
  [[nodiscard]] BankShape shape_in_white_noise(const KaiserShape& window, double resolution,
                                               int shifts, bool against_collisions) const;

  /// Whether single precision is lost in the window's leakage, for bins up to this size.
  [[nodiscard]] bool allows_single(const KaiserShape& window, double largest) const;

  [[nodiscard]] int shifts_for(double resolution, double snr) const;
  [[nodiscard]] bool is_usable(Index nodes) const;
  [[nodiscard]] Index most_bands() const;
  [[nodiscard]] int bands_for(double buckets, bool concentrated) const;
  void fill(BankRound& round, const BankShape& shape);
  BankRound& spare_for(const BankShape& shape);

  SamplingOf<Source>& sampling_;
  Context& context_;
  Source& source_;
  Index least_nodes_;
  Store& store_;
  Pool& pool_;
  std::vector<Index> used_;
  BankShape offered_;
};

}  // namespace dsft
