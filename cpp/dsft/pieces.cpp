#include "dsft/pieces.hpp"

#include "dsft/lines/observe/pass.hpp"
#include "dsft/pass/bin_sums.hpp"
#include "dsft/pass/exact_bins.hpp"
#include "dsft/pass/tiles.hpp"
#include "dsft/source/tapered_source.hpp"

namespace dsft {
namespace {

std::unique_ptr<Reducer> next_reducer(Context& context, Parcel& recipe) {
  Reducer::Kind kind = {};
  recipe.take(kind);
  switch (kind) {
    case Reducer::Kind::kDirectSums: return direct_sums_from(context, recipe);
    case Reducer::Kind::kBinSums: return BinSums::from(context, recipe);
    case Reducer::Kind::kFrames: return frames_from(context, recipe);
    case Reducer::Kind::kLines: return lines::Pass::from(context, recipe);
  }
  throw std::invalid_argument("this worker runs another version of dsft than the client");
}

struct Job {
  Job(Context& context, Parcel& recipe) {
    recipe.take(length, as_real, taper);
    while (!recipe.is_spent())
      reducers.push_back(owned.emplace_back(next_reducer(context, recipe)).get());
  }

  [[nodiscard]] Parcel result() const {
    Parcel saved;
    for (const Reducer* reducer : reducers) reducer->save(saved);
    return saved;
  }

  Index length = 0;
  bool as_real = false;
  std::vector<double> taper;
  std::vector<std::unique_ptr<Reducer>> owned;
  std::vector<Reducer*> reducers;
};

}  // namespace

Parcel reduce_piece(Context& context, Parcel recipe, Source& piece, Index first) {
  const Job job(context, recipe);
  TaperedSource tapered(context.kernels, piece, job.taper, needs_of(job.reducers).origin_of(first),
                        job.length);
  stream_piece(context, job.taper.empty() ? piece : tapered, first, job.length, job.as_real,
               job.reducers);
  return job.result();
}

Parcel join_pieces(Context& context, Parcel recipe, std::vector<Parcel> sums) {
  const Job job(context, recipe);
  for (Reducer* reducer : job.reducers) {
    for (Parcel& each : sums) reducer->absorb(each);
  }
  return job.result();
}

}  // namespace dsft
