#include "dsft/filter/filter_bank.hpp"

#include "dsft/core/errors.hpp"

namespace dsft {
namespace {

// A block's samples and its folded copy stay in the first-level cache.
constexpr Index kBlockSamples = 1024;

// One request to a source that is not in memory.
constexpr Index kBatchSamples = Index{1} << 20;
constexpr Index kWholeRound = Index{1} << 27;

struct FilterPart final : Workspace::Part {
  struct Scratch {
    Buffer<Complex> samples;
    Buffer<Complex> kernel;
    Buffer<std::uintptr_t> ahead;
  };
  std::vector<Scratch> scratch;  // [worker]

  [[nodiscard]] Index bytes() const override {
    Index total = 0;
    for (const Scratch& buffers : scratch)
      total += buffers.samples.bytes() + buffers.kernel.bytes();
    return total;
  }
};

/// Band 0 sums every tap, so one bad sample anywhere shows there.
template <class T>
bool is_finite(const FilterJob& job, const T* out) {
  Complex sum = 0;
  for (Index row = 0; row < job.rows; ++row) {
    for (Index lane = 0; lane < job.lanes; ++lane) {
      sum += out[row * job.bands.length * job.lanes + lane];
    }
  }
  return dsft::is_finite(sum);
}

}  // namespace

void Nodes::reset(const Filter& filter, Index length, Index rows, int lanes) {
  length_ = length;
  rows_ = rows;
  lanes_ = lanes;
  taps_ = filter.taps;
  lead_ = mod(-((taps_ - 1) / 2), length);
  next_lead_ = mod(lead_ + 1, length);
  starts_.reserve(rows * lanes);
  std::fill_n(fractions_.reserve(rows + kPack) + rows, kPack, 0.0);
}

template <class T>
void apply_filter(Context& context, Source& source, const Filter& filter, const Nodes& nodes,
                  double scale, T* out) {
  auto& part = context.workspace.part<FilterPart>();
  part.scratch.resize(std::max<std::size_t>(part.scratch.size(), context.team.size()));

  const Index lanes = nodes.lanes();
  const Index row_samples = lanes * filter.taps;
  const Index row_multiple = lanes == 1 ? kPack : 1;
  const Index block_rows = round_up(ceil_div(kBlockSamples, row_samples), row_multiple);
  const SampleLayout layout = source.layout();
  const bool in_array = layout.first != nullptr;
  const bool in_memory = source.in_memory();
  const Index batch = source.window_overhead() > 0 ? kWholeRound : kBatchSamples;
  const Index task_rows =
      round_up(ceil_div(in_memory ? kTaskValues : batch, row_samples), block_rows);
  const Index read_rows = std::min(in_memory ? block_rows : task_rows, nodes.rows());

  const auto work = [&](Index task, int worker) {
    FilterJob job{filter.weights.table(), filter.taps, filter.dft.table()};
    job.lanes = nodes.lanes();
    job.scale = scale;
    job.scratch = part.scratch[worker].kernel.reserve((block_rows * lanes + kPack) * filter.bands +
                                                      Index{kPack} * job.weights.stride);
    Complex* samples =
        part.scratch[worker].samples.reserve(round_up(read_rows, row_multiple) * row_samples);

    std::uintptr_t* const ahead = part.scratch[worker].ahead.reserve(block_rows * lanes);
    job.ahead = ahead;
    job.ahead_stride = layout.stride;

    const Index task_end = std::min(nodes.rows(), (task + 1) * task_rows);
    for (Index first = task * task_rows; first < task_end; first += read_rows) {
      const Index rows = std::min(read_rows, task_end - first);
      const Windows windows{nodes.starts() + first * lanes, rows * lanes, filter.taps,
                            (nodes.rows() - first - rows) * lanes};
      source.read(windows, samples);
      const Index padded_rows = round_up(rows, row_multiple);
      std::fill(samples + rows * row_samples, samples + padded_rows * row_samples, 0.0);

      for (Index row = 0; row < padded_rows; row += block_rows) {
        job.rows = std::min(block_rows, padded_rows - row);
        job.fractions = nodes.fractions() + first + row;
        job.samples = samples + row * row_samples;
        for (Index i = 0; i < job.rows * lanes; ++i) {
          const Index next =
              std::min((first + row + job.rows) * lanes + i, nodes.rows() * lanes - 1);
          ahead[i] = reinterpret_cast<std::uintptr_t>(
              in_array ? layout.first + nodes.starts()[next] * layout.stride
                       : reinterpret_cast<const char*>(samples));
        }
        T* const block = out + (first + row) * filter.bands * lanes;
        kernels_for<T>(context.kernels).filter(job, block);
        if (!is_finite(job, block)) reject_non_finite(windows, samples, source.length());
      }
    }
  };
  const Index samples = nodes.rows() * row_samples;
  context.team.run(ceil_div(nodes.rows(), task_rows), in_memory && samples >= kSharedValues, work);
  context.samples_read += samples;
}

template void apply_filter(Context&, Source&, const Filter&, const Nodes&, double, Complex*);
template void apply_filter(Context&, Source&, const Filter&, const Nodes&, double, Single*);

}  // namespace dsft
