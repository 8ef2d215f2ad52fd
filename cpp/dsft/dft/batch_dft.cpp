#include "dsft/dft/batch_dft.hpp"

#include <map>

#include "dsft/core/buffer.hpp"
#include "dsft/core/primes.hpp"
#include "dsft/dft/column_dft.hpp"
#include "dsft/dft/prime_dft.hpp"

namespace dsft {
namespace {

// Columns go through in strips that fit the first-level cache. A matrix that the second cannot
// hold gets wider ones, since memory is slow to give a few lines from each of many rows.
constexpr Index kStripValues = 1536;
constexpr Index kLargeStripValues = 16384;
constexpr Index kCachedMatrix = 32768;
constexpr Index kNarrowestStrip = 2 * Index{kPack};

constexpr Index kTableBytesPerRow = 48;
constexpr Index kMostTableRows = Index{1} << 17;

struct DftPart final : Workspace::Part {
  std::map<Index, PrimeDft> primes;
  std::map<Index, SmoothDft> smooths;
  std::map<Index, ColumnDft> others;
  Index table_rows = 0;
  std::vector<Buffer<Complex>> scratch;  // [worker]

  template <class Dft>
  const Dft& plan(std::map<Index, Dft>& tables, const Kernels& kernels, Index length) {
    auto entry = tables.find(length);
    if (entry == tables.end()) {
      if (table_rows > kMostTableRows) {
        primes.clear();
        smooths.clear();
        others.clear();
        table_rows = 0;
      }
      entry = tables.try_emplace(length, kernels, length).first;
      table_rows += length * (std::is_same_v<Dft, ColumnDft> ? 3 : 1);  // with its convolution's
    }
    return entry->second;
  }

  [[nodiscard]] Index bytes() const override {
    Index total = table_rows * kTableBytesPerRow;
    for (const Buffer<Complex>& buffer : scratch) total += buffer.bytes();
    return total;
  }
};

}  // namespace

template <class T>
void transform_columns(Context& context, T* data, Index prime, Index columns, Index matrices) {
  auto& part = context.workspace.part<DftPart>();
  const KernelsFor<T>& kernels = kernels_for<T>(context.kernels);
  const Index matrix = prime * columns;
  if (is_smooth(prime)) {  // one butterfly
    const FftTable table = smooth_table(context, prime);
    for (Index i = 0; i < matrices; ++i) merge_columns(context, table, data + i * matrix, columns);
    return;
  }
  const RaderTable table = part.plan(part.primes, context.kernels, prime).table();
  part.scratch.resize(std::max<std::size_t>(part.scratch.size(), context.team.size()));

  const Index room =
      std::max(kNarrowestStrip, (matrix > kCachedMatrix ? kLargeStripValues : kStripValues) *
                                    (std::is_same_v<T, Single> ? 2 : 1) / table.fft.length /
                                    kNarrowestStrip * kNarrowestStrip);
  const Index width = std::min(columns, room);
  const Index strips = ceil_div(columns, width);
  const Index together = room / width;  // narrow matrices share a strip
  const Index jobs = ceil_div(matrices, together) * strips;
  const Index task_jobs = ceil_div(kTaskValues, prime * room);
  context.team.run(
      ceil_div(jobs, task_jobs), matrices * matrix >= kSharedValues, [&](Index task, int worker) {
        T* scratch =
            reinterpret_cast<T*>(part.scratch[worker].reserve((table.fft.length + 1) * room));
        for (Index i = task * task_jobs; i < std::min(jobs, (task + 1) * task_jobs); ++i) {
          const Index first = i / strips * together;
          const Index column = i % strips * width;
          kernels.prime_dft(table,
                            {std::min(width, columns - column), columns,
                             std::min(together, matrices - first), matrix},
                            data + first * matrix + column, scratch);
        }
      });
}

FftTable smooth_table(Context& context, Index length) {
  auto& part = context.workspace.part<DftPart>();
  return part.plan(part.smooths, context.kernels, length).table();
}

template <class T>
void merge_columns(Context& context, const FftTable& table, T* data, Index columns) {
  const Index workers = table.length * columns >= 2 * kSharedValues ? context.team.size() : 1;
  const Index strip = round_up(ceil_div(columns, workers), kNarrowestStrip);
  context.team.run(ceil_div(columns, strip), true, [&](Index task, int) {
    kernels_for<T>(context.kernels)
        .merge(table, data + task * strip, columns, std::min(strip, columns - task * strip));
  });
}

const Index* input_rows(Context& context, Index length) {
  return is_smooth(length) ? smooth_table(context, length).rows : nullptr;
}

void transform_any(Context& context, Complex* data, Index length, Index columns) {
  if (is_smooth(length)) {
    merge_columns(context, smooth_table(context, length), data, columns);
    return;
  }
  auto& part = context.workspace.part<DftPart>();
  const ColumnDft& dft = part.plan(part.others, context.kernels, length);
  part.scratch.resize(std::max<std::size_t>(part.scratch.size(), context.team.size()));
  const Kernels& kernels = context.kernels;
  context.team.run(columns / kPack, length * columns >= kSharedValues, [&](Index task, int worker) {
    Complex* const own = data + task * kPack;
    Complex* const strip = part.scratch[worker].reserve(dft.room() * kPack);
    kernels.copy_rows({own, columns, nullptr, strip, kPack, length, kPack});
    dft.transform(strip, kPack);
    kernels.copy_rows({strip, kPack, dft.rows(), own, columns, length, kPack});
  });
}

template void transform_columns(Context&, Complex*, Index, Index, Index);
template void transform_columns(Context&, Single*, Index, Index, Index);
template void merge_columns(Context&, const FftTable&, Complex*, Index);
template void merge_columns(Context&, const FftTable&, Single*, Index);

}  // namespace dsft
