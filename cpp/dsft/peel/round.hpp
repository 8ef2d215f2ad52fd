// One hashing of the signal into buckets, at a few shifts. This is all that peeling knows of it.
#pragma once

#include "dsft/kernels/context.hpp"
#include "dsft/peel/bins.hpp"
#include "dsft/peel/levels.hpp"

namespace dsft {

struct RoundShape {
  Index nodes = 0;  // places, spread evenly over the signal
  Index buckets = 0;
  int shifts = 0;  // values in a bucket
  Index samples = 0;
  Index bytes = 0;
  double resolution = 0;  // white noise of energy E puts E / resolution into each value
  double depth = 0;       // and E / depth into each phase that names a bin
  double visit_cost = 0;  // to read a bin's value and to subtract it, in nanoseconds

  double worst_gain = 1;     // of a bin in its nearest bucket
  double leaked_energy = 0;  // the share of a bin's energy that cannot be subtracted
  bool is_exact = true;      // that is lost in the signal's rounding

  /// Its shifts are so few on each axis that several bins can pass for one, exactly.
  bool needs_witness = false;

  /// Its nodes divide N, so a signal can repeat with them and be seen at few of its phases.
  bool can_beat = false;

  [[nodiscard]] double information() const { return resolution * shifts; }
};

/// What is left of one bin in one round. The variance is infinite if the round cannot tell.
struct Reading {
  Complex value;
  double variance = 0;
};

/// Whether a bin's reading has changed since then.
struct Query {
  Index slot = 0;
  Time since = 0;
  bool has_news = false;
};

/// Bins are known by their slots in `Bins`.
class Round {
 public:
  Round() = default;
  Round(const Round&) = delete;
  Round& operator=(const Round&) = delete;
  virtual ~Round() = default;

  [[nodiscard]] const RoundShape& shape() const { return shape_; }

  /// Subtracts the bins from this slot on, which other rounds have found.
  virtual void take_out(Context& context, const Bins& bins, Index first_slot) = 0;

  /// Adds the bins of at least this size that its changed buckets name, and subtracts them.
  virtual void search(Context& context, Bins& bins, double least_size) = 0;

  /// Brings the levels up to date.
  virtual void measure(Context& context) = 0;
  [[nodiscard]] const Levels& levels() const { return levels_; }

  /// About how many bins lie under the peaks above this power, twins included.
  [[nodiscard]] virtual double hidden_bins(double least_power) const = 0;

  /// Threads may read different slots at once.
  [[nodiscard]] virtual Reading read(Index slot) const = 0;

  /// Marks the readings whose buckets have changed and, if that is asked, stand above the noise.
  virtual void mark_news(Query* first, Query* last, bool if_loud) const = 0;

  /// Subtracts a change in a bin's value.
  virtual void correct(Index slot, Complex change, bool twin, Time now) = 0;

  /// Starts fetching what read() and correct() will need.
  virtual void prefetch(Index slot) const = 0;

  /// Whether the buckets outgrow the nearer caches, so that prefetching pays.
  [[nodiscard]] bool is_large() const { return shape_.bytes > Index{1} << 18; }
  static constexpr Index kSlotsAhead = 3;

  std::int16_t number = 0;  // in its search; its hash may use its memory again once this is 0

 protected:
  RoundShape shape_;
  Levels levels_;
};

inline constexpr Index kBinsInShare = 128;

constexpr bool is_worth_sharing(Index bins) { return bins > 2 * kBinsInShare; }

/// Calls work(i) for each of `count` bins or peaks, on all threads if they are many.
template <class Work>
void in_shares(Context& context, Index count, const Work& work) {
  context.team.run(ceil_div(count, kBinsInShare), is_worth_sharing(count), [&](Index share, int) {
    for (Index i = share * kBinsInShare; i < std::min(count, (share + 1) * kBinsInShare); ++i)
      work(i);
  });
}

}  // namespace dsft
