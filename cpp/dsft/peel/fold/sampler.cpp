#include "dsft/peel/fold/sampler.hpp"

#include <algorithm>

#include "dsft/core/buffer.hpp"
#include "dsft/core/errors.hpp"
#include "dsft/dft/batch_dft.hpp"

namespace dsft {
namespace {

struct Starts final : Workspace::Part {
  Buffer<Index> all;
  [[nodiscard]] Index bytes() const override { return all.bytes(); }
};

/// Node by node, in the order that the DFT wants. The nodes of one shift may all fall into one set
/// of the caches, so reading a shift at a time would be slower.
Windows list_windows(Context& context, Index length, const FoldShape& fold,
                     const FoldShifts& shifts) {
  const Index width = fold.is_scattered ? 1 : fold.taps;
  Index firsts[kPack * kMostRungs];
  Index runs = 0;
  for (int rung = 0; rung < fold.rungs; ++rung) {
    Index first = shifts.start(rung);
    for (Index tap = 0; tap < fold.taps;
         tap += width, first = add_mod(first, shifts.stride(), length))
      firsts[runs++] = first;
  }
  const Index nodes = fold.buckets;
  const Index spacing = length / nodes;
  const Index* const rows = input_rows(context, nodes);
  Index* const starts = context.workspace.part<Starts>().all.reserve(nodes * runs);
  for (Index node = 0; node < nodes; ++node) {
    Index* const own = starts + (rows == nullptr ? node : rows[node]) * runs;
    for (Index run = 0; run < runs; ++run) own[run] = add_mod(firsts[run], node * spacing, length);
  }
  return {starts, nodes * runs, width};
}

}  // namespace

void fill_fold(Context& context, Source& source, const FoldShape& fold, const FoldShifts& shifts,
               Complex* values) {
  const Windows all = list_windows(context, source.length(), fold, shifts);
  const Index samples = all.count * all.width;
  const Index share = source.in_memory() ? kTaskValues / all.width : all.count;
  context.team.run(ceil_div(all.count, share), samples >= kSharedValues, [&](Index task, int) {
    const Index first = task * share;
    source.read({all.starts + first, std::min(share, all.count - first), all.width},
                values + first * all.width);
  });
  context.samples_read += samples;
  transform_any(context, values, fold.buckets, fold.shifts());

  if (std::all_of(values, values + fold.shifts(), is_finite)) return;  // every sample is in those
  std::vector<Complex> again(samples);
  source.read(all, again.data());
  require_finite(all, again.data(), source.length());
}

}  // namespace dsft
