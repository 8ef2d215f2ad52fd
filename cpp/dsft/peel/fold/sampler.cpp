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

}  // namespace

void fill_fold(Context& context, Source& source, const FoldShape& fold, const FoldShifts& shifts,
               Complex* values) {
  const AnyDft dft(context, fold.buckets);
  const Index length = source.length();
  const Index width = fold.is_scattered ? 1 : fold.taps;
  const Index runs = fold.taps / width;
  const Index per_rung = fold.buckets * runs;
  const Index rung_values = fold.buckets * fold.taps;
  Index* const starts = context.workspace.part<Starts>().all.reserve(per_rung * fold.rungs);
  const Windows all{starts, per_rung * fold.rungs, width};

  const auto list = [&, rows = dft.input_rows(), nodes = fold.buckets,
                     spacing = length / fold.buckets](Index rung) {
    Index first = shifts.start(static_cast<int>(rung));
    for (Index run = 0; run < runs; ++run, first = add_mod(first, shifts.stride(), length)) {
      Index* const own = starts + rung * per_rung + run;
      for (Index node = 0; node < nodes; ++node)
        own[(rows == nullptr ? node : rows[node]) * runs] = add_mod(first, node * spacing, length);
    }
  };
  const bool in_memory = source.in_memory();
  if (!in_memory) {
    for (Index rung = 0; rung < fold.rungs; ++rung) list(rung);
    source.read(all, values);
  }
  // A rung stays in one core's cache from its samples to its buckets.
  context.team.run(
      fold.rungs, rung_values * fold.rungs >= kSharedValues, [&](Index rung, int worker) {
        if (in_memory) {
          list(rung);
          source.read({starts + rung * per_rung, per_rung, width}, values + rung * rung_values);
        }
        dft.transform(values + rung * rung_values, fold.taps, worker);
      });
  context.samples_read += rung_values * fold.rungs;

  for (const Complex* sums = values; sums < values + fold.rungs * rung_values;
       sums += rung_values) {
    if (std::all_of(sums, sums + fold.taps, is_finite)) continue;  // every sample is in those
    std::vector<Complex> samples(all.count * width);
    source.read(all, samples.data());
    if (!std::all_of(samples.begin(), samples.end(), is_finite))
      reject_non_finite(all, samples.data(), length);
    return;
  }
}

}  // namespace dsft
