// One pass over all samples, a stretch at a time, in memory that does not grow with the signal.
#pragma once

#include <memory>
#include <vector>

#include "dsft/core/parcel.hpp"
#include "dsft/kernels/context.hpp"
#include "dsft/source/source.hpp"

namespace dsft {

/// Samples as doubles: one each if they are real, and else two. The lead lies before them, and the
/// stretch is filled up with zeros, as is the lead of the first.
struct Stretch {
  const double* parts = nullptr;
  Index start = 0;
  Index count = 0;
  Index held_from = 0;  // the piece's samples, outside which all are taken as zero
  Index held_to = 0;
};

/// Threads reduce stretches into slots, which are merged in order, so that no result depends on how
/// many threads there are.
class Reducer {
 public:
  enum class Kind : std::uint8_t { kDirectSums, kBinSums, kFrames, kLines };

  Reducer() = default;
  Reducer(const Reducer&) = delete;
  Reducer& operator=(const Reducer&) = delete;
  virtual ~Reducer() = default;

  /// A power of two that every stretch is a multiple of.
  [[nodiscard]] virtual Index unit() const = 0;

  /// A power of two that is long enough to be worth a slot. Only a piece's last stretch is shorter.
  [[nodiscard]] virtual Index stretch() const { return unit(); }

  /// Earlier samples that it needs. The last stretch reaches as far past the end.
  [[nodiscard]] virtual Index lead() const { return 0; }

  /// If not, a piece has zeros for its lead and reaches past its end, as the whole signal does.
  /// What it then leaves of the blocks that a border cuts must be linear, so that `absorb` can add
  /// it up.
  [[nodiscard]] virtual bool needs_neighbour() const { return true; }

  virtual void prepare(Index slots, int workers) = 0;
  virtual void reduce(const Stretch& stretch, Index slot, int worker) = 0;
  virtual void merge(Index slot) = 0;

  /// Its kind, and then what pieces.cpp needs to make its like on a worker.
  virtual void describe(Parcel& recipe) const = 0;

  /// What it has merged; and the same from its like, which had the stretches that come next.
  virtual void save(Parcel& result) const = 0;
  virtual void absorb(Parcel& result) = 0;

  /// What only later stretches can add to may be left out of `save`, and saved here in the same
  /// form. A reducer that does so has its pass to itself.
  virtual void save_tail(Parcel& /*result*/) const {}

  /// If not, it absorbs the pieces in any order, and ends with the same bits.
  [[nodiscard]] virtual bool needs_order() const { return true; }

  /// Drops the digits that only further joins would need.
  virtual void round_off() {}

  /// What no other stretch can add to is saved apart, in any order, so that it travels only once.
  virtual void save_finished(Parcel& /*result*/) const {}
  virtual void absorb_finished(Parcel& /*result*/) {}
};

/// What these need together.
PassNeeds needs_of(const std::vector<Reducer*>& reducers);

/// Counts the samples. It does not check that they are finite.
void stream(Context& context, Source& source, bool as_real, const std::vector<Reducer*>& reducers);

/// The same for the samples from `first` on in a signal of this length. The piece holds those, and
/// the overlap before them. With an overlap, pieces meet at multiples of the unit; else anywhere.
void stream_piece(Context& context, Source& piece, Index first, Index length, bool as_real,
                  const std::vector<Reducer*>& reducers);

}  // namespace dsft
