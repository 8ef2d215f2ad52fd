#include "dsft/pass/stream.hpp"

#include "dsft/core/buffer.hpp"

namespace dsft {
namespace {

constexpr Index kBatchSamples = Index{1} << 20;
constexpr Index kMostWorkers = 16;

/// Reads from `start` on, with zeros outside the signal.
void read_padded(Source& source, bool as_real, Index start, Index count, double* out) {
  const Index parts = as_real ? 1 : 2;
  const Index first = std::clamp<Index>(start, 0, source.length());
  const Index known = std::max<Index>(0, std::min(start + count, source.length()) - first);
  const Index before = known > 0 ? first - start : count;
  std::fill_n(out, parts * before, 0.0);
  if (known > 0) source.read_parts({&first, 1, known}, as_real, out + parts * before);
  std::fill(out + parts * (before + known), out + parts * count, 0.0);
}

void stream_elsewhere(Source& source, bool as_real, const std::vector<Reducer*>& reducers) {
  Parcel recipe;
  recipe.put(source.length(), as_real, source.taper());
  for (const Reducer* reducer : reducers) reducer->describe(recipe);
  for (Parcel& sums : source.reduce_elsewhere(recipe, needs_of(reducers))) {
    for (Reducer* reducer : reducers) reducer->absorb(sums);
  }
}

}  // namespace

PassNeeds needs_of(const std::vector<Reducer*>& reducers) {
  PassNeeds needs;
  for (const Reducer* reducer : reducers) {
    needs.unit = std::max(needs.unit, reducer->unit());
    needs.stretch = std::max(needs.stretch, reducer->stretch());
    needs.lead = std::max(needs.lead, reducer->lead());
  }
  return needs;
}

void stream(Context& context, Source& source, bool as_real, const std::vector<Reducer*>& reducers) {
  if (source.lives_elsewhere()) {
    stream_elsewhere(source, as_real, reducers);
  } else {
    stream_piece(context, source, 0, source.length(), as_real, reducers);
  }
  context.samples_read += source.length();
}

void stream_piece(Context& context, Source& piece, Index first, Index length, bool as_real,
                  const std::vector<Reducer*>& reducers) {
  const PassNeeds needs = needs_of(reducers);
  const Index size = needs.stretch;
  const Index lead = needs.lead;
  const Index parts = as_real ? 1 : 2;
  const Index origin = needs.origin_of(first);
  const Index end = origin + piece.length();
  const bool runs_out = end == length;
  const Index stretches = ceil_div(end - first + (runs_out ? lead : 0), size);
  const Index slots =
      std::min(stretches,
               std::max(kBatchSamples / size, std::min<Index>(context.team.size(), kMostWorkers)));
  for (Reducer* reducer : reducers) reducer->prepare(slots, context.team.size());

  std::vector<Buffer<double>> own(context.team.size());
  Buffer<double> batch;
  if (!piece.in_memory())
    read_padded(piece, as_real, first - lead - origin, lead,
                batch.reserve(parts * (lead + slots * size)) + parts * slots * size);
  for (Index done = 0; done < stretches; done += slots) {
    context.team.poll();
    context.tell(static_cast<double>(done) / static_cast<double>(stretches));
    const Index count = std::min(slots, stretches - done);
    if (!piece.in_memory()) {
      std::copy_n(&batch[parts * slots * size], parts * lead, batch.data());
      read_padded(piece, as_real, first + done * size - origin, count * size, &batch[parts * lead]);
    }
    context.team.run(count, count * size >= 8 * kSharedValues, [&](Index slot, int worker) {
      const Index start = first + (done + slot) * size;
      double* samples = piece.in_memory() ? own[worker].reserve(parts * (lead + size))
                                          : &batch[parts * slot * size];
      if (piece.in_memory())
        read_padded(piece, as_real, start - lead - origin, lead + size, samples);
      const Stretch stretch{samples + parts * lead, start,
                            runs_out ? size : std::min(size, end - start)};
      for (Reducer* reducer : reducers) reducer->reduce(stretch, slot, worker);
    });
    for (Reducer* reducer : reducers) {
      for (Index slot = 0; slot < count; ++slot) reducer->merge(slot);
    }
  }
  context.tell(1);
}

}  // namespace dsft
