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

  virtual void prepare(Index slots, int workers) = 0;
  virtual void reduce(const Stretch& stretch, Index slot, int worker) = 0;
  virtual void merge(Index slot) = 0;

  /// Its kind, and then what pieces.cpp needs to make its like on a worker.
  virtual void describe(Parcel& recipe) const = 0;

  /// What it has merged; and the same from its like, which had the stretches that come next.
  virtual void save(Parcel& result) const = 0;
  virtual void absorb(Parcel& result) = 0;
};

/// What these need together.
PassNeeds needs_of(const std::vector<Reducer*>& reducers);

/// Counts the samples. It does not check that they are finite.
void stream(Context& context, Source& source, bool as_real, const std::vector<Reducer*>& reducers);

/// The same for the samples from `first` on in a signal of this length. The piece holds those, and
/// the lead before them. Pieces meet at multiples of the unit.
void stream_piece(Context& context, Source& piece, Index first, Index length, bool as_real,
                  const std::vector<Reducer*>& reducers);

}  // namespace dsft
