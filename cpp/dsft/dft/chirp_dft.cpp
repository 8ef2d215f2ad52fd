#include "dsft/dft/chirp_dft.hpp"

#include "dsft/core/primes.hpp"
#include "dsft/kernels/context.hpp"

namespace dsft {
namespace {

// So many rows stay in the first-level cache.
constexpr Index kCachedRows = 384;

// Of these, so that most stages have a radix of 4 or 8.
constexpr Index kSizeStep = 64;

constexpr Index kRun = 1024;

/// For each row of a part that stays in the cache, how far its frequency lies above the first's.
std::vector<Index> offsets_in_part(const FftTable& table) {
  Index rows = table.length;
  for (const FftStage* stage = table.stages; rows > kCachedRows; ++stage) rows = stage->span;
  std::vector<Index> offsets(rows);
  for (Index f = 0; f < table.length; f += table.length / rows) offsets[table.rows[f]] = f;
  return offsets;
}

}  // namespace

bool ChirpDft::can_keep_spectrum(Index length, Index outputs) {
  constexpr Index kBytesPerLag = 54;
  return kBytesPerLag * (length + outputs) <= Workspace::kKeptBytes;
}

Index ChirpDft::size_for(Index length, Index outputs) {
  const Index least = can_keep_spectrum(length, outputs)
                          ? length + outputs - 1
                          : ChirpSpectrum::least_period(length, outputs);
  return kSizeStep * next_smooth(ceil_div(least, kSizeStep));
}

ChirpDft::ChirpDft(const Kernels& kernels, Index length, Index outputs)
    : kernels_(kernels),
      outputs_(outputs),
      phases_(kernels, size_for(length, outputs) / kPack),
      chirp_(kernels, length, 1) {
  if (can_keep_spectrum(length, outputs)) {
    store_spectrum();
  } else {
    formula_.emplace(kernels, length, outputs, kPack * phases_.table().length,
                     offsets_in_part(phases_.table()));
  }
}

void ChirpDft::store_spectrum() {
  const Index length = chirp_.length();
  const FftTable table = phases_.table();
  const Index size = table.length * kPack;
  Complex* const spectrum = spectrum_.reserve(size);
  const double unit = 1 / static_cast<double>(table.length);
  const double after_period = length % 2 == 0 ? unit : -unit;
  for (Index first = 0; first < length; first += kRun) {
    Complex spare[kRun];
    const Index count = std::min(kRun, length - first);
    const Complex* const run = chirp_.view(first, count, spare);
    for (Index i = 0; i < count; ++i) spectrum[first + i] = run[i] * unit;
    for (Index i = 0; i < std::min(count, outputs_ - 1 - first); ++i)
      spectrum[length + first + i] = run[i] * after_period;
  }
  std::fill(spectrum + length + outputs_ - 1, spectrum + size, 0.0);
  kernels_.fft(table, spectrum, kPack);

  Buffer<Index> frequencies;
  frequencies.reserve(table.length);
  for (Index f = 0; f < table.length; ++f) frequencies[table.rows[f]] = f;
  kernels_.phasors_of(Ratio::of(-1, table.length), frequencies.data(), table.length,
                      turns_.reserve(table.length));
}

Index ChirpDft::bytes() const {
  constexpr Index kTableBytesPerRow = 24;
  return spectrum_.bytes() + turns_.bytes() + kTableBytesPerRow * phases_.table().length +
         chirp_.bytes();
}

void ChirpDft::transform(const Load& load, Complex* out, DftScratch& scratch) const {
  const Index length = chirp_.length();
  const Index size = phases_.table().length * kPack;
  Complex* const padded = scratch.padded.reserve(size);
  for (Index start = 0; start < length; start += kRun) {
    const Index count = std::min(kRun, length - start);
    load({&start, 1, count}, padded + start);
    times_chirp(padded, start, count, padded);
  }
  std::fill(padded + length, padded + size, 0.0);
  correlate({phases_.table()}, padded, scratch.team);
  for (Index start = 0; start < outputs_; start += kRun)
    times_chirp(padded, start, std::min(kRun, outputs_ - start), out);
}

void ChirpDft::times_chirp(const Complex* values, Index first, Index count, Complex* out) const {
  alignas(Complex) double spare[2 * kRun];
  kernels_.multiply(values + first, chirp_.view(first, count, reinterpret_cast<Complex*>(spare)),
                    count, out + first);
}

/// Depth first: one stage down, each of its parts, and the same stage up again.
void ChirpDft::correlate(const Part& part, Complex* rows, Team* team) const {
  const FftTable& table = part.table;
  const bool is_cached = table.length <= kCachedRows;
  const FftTable own{table.length, table.stages, is_cached ? table.stage_count : 1};
  kernels_.fft(own, rows, kPack);
  if (is_cached) {
    mix(part, rows);
  } else {
    const FftTable rest{table.stages->span, table.stages + 1, table.stage_count - 1};
    const int radix = table.stages->radix;
    const auto work = [&](Index i, int) {
      correlate({rest, part.first_row + i * rest.length, part.frequency + i * part.step,
                 part.step * radix},
                rows + i * rest.length * kPack, nullptr);
    };
    if (team != nullptr) team->run(radix, table.length >= kSharedValues, work);
    for (Index i = 0; team == nullptr && i < radix; ++i) work(i, 0);
  }
  kernels_.in_double.merge(own, rows, kPack, kPack);
}

void ChirpDft::mix(const Part& part, Complex* rows) const {
  const Index count = part.table.length;
  if (!formula_) {
    kernels_.mix_phases(&spectrum_[part.first_row * kPack], &turns_[part.first_row], count, rows);
    return;
  }
  alignas(64) double memory[2 * kCachedRows * (kPack + 1)];
  auto* const spectrum = reinterpret_cast<Complex*>(memory);
  formula_->fill(part.frequency, spectrum, spectrum + kCachedRows * kPack);
  kernels_.mix_phases(spectrum, spectrum + kCachedRows * kPack, count, rows);
}

}  // namespace dsft
