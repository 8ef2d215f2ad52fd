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

}  // namespace

void stream(Context& context, Source& source, bool as_real, const std::vector<Reducer*>& reducers) {
  Index size = 1;
  Index lead = 0;
  for (const Reducer* reducer : reducers) {
    size = std::max(size, reducer->unit());
    lead = std::max(lead, reducer->lead());
  }
  const Index parts = as_real ? 1 : 2;
  const Index stretches = ceil_div(source.length() + lead, size);
  const Index slots =
      std::min(stretches,
               std::max(kBatchSamples / size, std::min<Index>(context.team.size(), kMostWorkers)));
  for (Reducer* reducer : reducers) reducer->prepare(slots, context.team.size());

  std::vector<Buffer<double>> own(context.team.size());
  Buffer<double> batch;
  if (!source.in_memory())
    std::fill_n(batch.reserve(parts * (lead + slots * size)) + parts * slots * size, parts * lead,
                0.0);
  for (Index first = 0; first < stretches; first += slots) {
    context.team.poll();
    const Index count = std::min(slots, stretches - first);
    if (!source.in_memory()) {
      std::copy_n(&batch[parts * slots * size], parts * lead, batch.data());
      read_padded(source, as_real, first * size, count * size, &batch[parts * lead]);
    }
    context.team.run(count, count * size >= 8 * kSharedValues, [&](Index slot, int worker) {
      const Index start = (first + slot) * size;
      double* samples = source.in_memory() ? own[worker].reserve(parts * (lead + size))
                                           : &batch[parts * slot * size];
      if (source.in_memory()) read_padded(source, as_real, start - lead, lead + size, samples);
      for (Reducer* reducer : reducers)
        reducer->reduce({samples + parts * lead, start, size}, slot, worker);
    });
    for (Reducer* reducer : reducers) {
      for (Index slot = 0; slot < count; ++slot) reducer->merge(slot);
    }
  }
  context.samples_read += source.length();
}

}  // namespace dsft
