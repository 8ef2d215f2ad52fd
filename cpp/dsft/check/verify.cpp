// Subtracting s tones from N samples would cost N s. Instead the signal is cut into blocks, which
// are added with random signs into a few rows. That keeps any residual's energy, on average, and
// the tones are subtracted from the rows alone, at a cost of s sqrt(N).
#include "dsft/check/verify.hpp"

#include <algorithm>
#include <cmath>

#include "dsft/core/buffer.hpp"
#include "dsft/core/errors.hpp"
#include "dsft/core/scaling.hpp"

namespace dsft {
namespace {

// Even a single line then gives this many independent readings of its energy.
constexpr Index kRows = 32;
constexpr Index kRun = 64;  // a row is whole runs, over which a tone's phasors are reused
constexpr Index kShortestRow = 512;
constexpr Index kLongestRow = 1 << 15;
constexpr Index kBatchSamples = Index{1} << 20;

// Tasks stay short, so that Ctrl-C is heard.
constexpr Index kBlocksPerTask = 64;
constexpr Index kTonesPerTask = 64;

// More than this many times the expected energy is no accident.
constexpr double kExcess = 2;
// Noise does not reach this many times its mean power.
constexpr double kLoud = 20;

class Sketch {
 public:
  Sketch(Context& context, Source& source, Random& random)
      : context_(context),
        source_(source),
        length_(source.length()),
        width_(std::clamp(
            round_up(static_cast<Index>(std::sqrt(static_cast<double>(length_)) / 2), kRun),
            kShortestRow, kLongestRow)),
        blocks_(length_ / width_),
        signs_seed_(random.next()) {
    std::fill_n(cells_.reserve(size()), size(), 0.0);
  }

  /// The last row holds the samples past the last whole block.
  [[nodiscard]] Index size() const { return (kRows + 1) * width_; }
  [[nodiscard]] Complex* cells() const { return cells_.data(); }

  void add_signal() {
    std::vector<Buffer<Complex>> buffers(context_.team.size());
    if (source_.in_memory()) {
      for (Index first = 0; first < blocks_; first += kRows * kBlocksPerTask) {
        const Index end = std::min(blocks_, first + kRows * kBlocksPerTask);
        context_.team.run(kRows, length_ >= 8 * kSharedValues, [&](Index row, int worker) {
          for (Index block = first + row; block < end; block += kRows)
            add_blocks(block, 1, buffers[worker]);
        });
      }
    } else {
      const Index batch = kBatchSamples / width_;
      for (Index block = 0; block < blocks_; block += batch) {
        context_.team.poll();
        add_blocks(block, std::min(batch, blocks_ - block), buffers[0]);
      }
    }
    const Index tail = blocks_ * width_;
    if (tail < length_) source_.read({&tail, 1, length_ - tail}, row(kRows));
    context_.samples_read += length_;
    if (!std::all_of(cells(), cells() + size(), is_finite)) find_non_finite(buffers[0]);
  }

  void subtract(const Tone* tones, Index count) {
    context_.team.run(kRows + 1, count * size() >= 32 * kSharedValues, [&](Index task, int) {
      std::vector<Complex> phasors(std::max(kLongestRow / kRun, kRun));
      std::vector<Complex> run(kRun);
      for (Index t = 0; t < count; ++t) {
        const Tone& tone = tones[t];
        const Complex weight = -tone.value * row_gain(tone.index, task, phasors);
        if (weight == 0.0) continue;
        context_.kernels.phasors(Ratio::of(tone.index, length_), 0, kRun, run.data());
        context_.kernels.phasors(step(tone.index, kRun), 0, round_up(width_ / kRun, kPack),
                                 phasors.data());
        for (Index i = 0; i < width_ / kRun; ++i) {
          context_.kernels.add_scaled(weight * phasors[i], run.data(), kRun, row(task) + i * kRun);
        }
      }
    });
    std::fill(row(kRows) + (length_ - blocks_ * width_), cells() + size(), 0.0);
  }

 private:
  [[nodiscard]] Complex* row(Index i) const { return cells() + i * width_; }

  [[nodiscard]] double sign(Index block) const {
    return (Random(signs_seed_ + static_cast<std::uint64_t>(block)).next() & 1) != 0 ? 1 : -1;
  }

  [[nodiscard]] Ratio step(Index k, Index samples) const {
    return Ratio::of(mul_mod(k, samples, length_), length_);
  }

  /// The signed sum of bin k's phases at the starts of a row's blocks.
  Complex row_gain(Index k, Index row_number, std::vector<Complex>& phasors) const {
    const Index first_block = row_number == kRows ? blocks_ : row_number;
    Complex gain = row_number == kRows ? 1 : 0;
    const Index count = row_number == kRows ? 0 : ceil_div(blocks_ - row_number, kRows);
    const Ratio leap = step(k, kRows * width_);
    for (Index first = 0; first < count; first += kRun) {
      const Index batch = std::min(kRun, count - first);
      context_.kernels.phasors(leap, first, round_up(batch, kPack), phasors.data());
      for (Index i = 0; i < batch; ++i) gain += sign(row_number + (first + i) * kRows) * phasors[i];
    }
    context_.kernels.phasors(step(k, width_), first_block, kPack, phasors.data());
    return gain * phasors[0];
  }

  void add_blocks(Index first, Index count, Buffer<Complex>& buffer) {
    const Index start = first * width_;
    source_.read({&start, 1, count * width_}, buffer.reserve(count * width_));
    for (Index i = 0; i < count; ++i) {
      context_.kernels.add_scaled(sign(first + i), &buffer[i * width_], width_,
                                  row((first + i) % kRows));
    }
  }

  [[noreturn]] void find_non_finite(Buffer<Complex>& buffer) {
    for (Index start = 0; start < length_; start += kLongestRow) {
      context_.team.poll();
      const Windows block{&start, 1, std::min(kLongestRow, length_ - start)};
      Complex* samples = buffer.reserve(block.width);
      source_.read(block, samples);
      if (!std::all_of(samples, samples + block.width, is_finite))
        reject_non_finite(block, samples, length_);
    }
    throw SignalOverflow();
  }

  Context& context_;
  Source& source_;
  Index length_;
  Index width_;
  Index blocks_;
  std::uint64_t signs_seed_;
  Buffer<Complex> cells_;
};

}  // namespace

Verdict verify(Context& context, Source& source, Model& model, Random& random) {
  const Index length = source.length();
  Sketch sketch(context, source, random);
  sketch.add_signal();
  if (model.tones.empty() && model.residual_energy == 0)
    model.scale = unit_scale(sketch.cells(), sketch.size());
  std::for_each(sketch.cells(), sketch.cells() + sketch.size(),
                [&](Complex& z) { z *= model.scale; });

  std::vector<Tone> tones = model.tones;
  double expected = model.residual_energy;
  for (const Tone& tone : model.tones) {
    if (model.one_sided && has_twin(tone.index, length)) {
      tones.push_back({length - tone.index, std::conj(tone.value)});
    }
    expected += square(source.rounding()) * power_of(tone.value) + square(tone.error);
  }
  for (Index first = 0, count = static_cast<Index>(tones.size()); first < count;
       first += kTonesPerTask) {
    sketch.subtract(&tones[first], std::min(kTonesPerTask, count - first));
  }

  const auto n = static_cast<double>(length);
  const double loud_power =
      kLoud * expected * std::max(1.0, n / static_cast<double>(sketch.size()));
  double energy = 0;
  double quiet_energy = 0;
  double loud_sum = 0;
  Index loud_cells = 0;
  for (Index i = 0; i < sketch.size(); ++i) {
    const double power = power_of(sketch.cells()[i]);
    energy += power / n;
    if (power > loud_power) {
      loud_sum += std::sqrt(power) / n;
      ++loud_cells;
    } else {
      quiet_energy += power / n;
    }
  }
  if (!std::isfinite(energy)) throw SignalOverflow();
  if (energy <= kExcess * expected) return {true, model.residual_energy, 0};

  // No bin exceeds the mean size of the samples: for what hides in a gap that is at most
  // sqrt(energy * gap), and for a few loud samples it is their sum.
  double disturbance = std::sqrt(energy * model.largest_gap);
  if (4 * loud_cells < sketch.size()) {
    disturbance =
        std::min(disturbance,
                 loud_sum + std::sqrt(std::max(0.0, quiet_energy - expected) * model.largest_gap));
  }
  return {false, energy, disturbance};
}

}  // namespace dsft
