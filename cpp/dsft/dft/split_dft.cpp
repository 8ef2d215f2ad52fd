#include "dsft/dft/split_dft.hpp"

#include <cmath>

#include "dsft/core/primes.hpp"
#include "dsft/kernels/context.hpp"

namespace dsft {
namespace {

// A strip of a length that is not smooth would outgrow the caches beyond this.
constexpr Index kLongestRoughColumn = 1 << 14;
constexpr double kRoughCost = 4;

// Up to here the twiddles are kept: a sixteenth or an eighth as many as the samples.
constexpr Index kLongestWithTwiddles = 1 << 19;

// Memory gives four lines from each of many rows nearly as fast as one.
constexpr Index kCachedLength = 1 << 16;
constexpr Index kRowsAhead = 12;

Index width_for(Index length) {
  if (length <= 64) return kPack;
  return length <= kCachedLength ? 2 * kPack : 4 * kPack;
}

}  // namespace

Index DftScratch::bytes() const {
  Index total = padded.bytes();
  for (const Strip& strip : strips)
    total += strip.values.bytes() + strip.twiddles.bytes() + strip.starts.bytes();
  return total;
}

Index SplitDft::first_factor(Index length) {
  const auto cost_of = [&](Index factor) {
    if (!is_smooth(factor) && (factor > kLongestRoughColumn || length / factor < kPack))
      return HUGE_VAL;
    // Squaring prefers equal factors.
    return square(std::log2(static_cast<double>(factor)) + 1) *
           (is_smooth(factor) ? 1 : kRoughCost);
  };
  Index best = 0;
  double least = HUGE_VAL;
  for (Index factor = 1; factor * factor <= length; ++factor) {
    if (length % factor != 0) continue;
    const double cost = cost_of(factor) + cost_of(length / factor);
    if (cost < least) {
      least = cost;
      best = factor;
    }
  }
  return best;
}

SplitDft::SplitDft(const Kernels& kernels, Index length)
    : kernels_(kernels),
      first_(kernels, first_factor(length)),
      second_(kernels, length / first_.length()),
      width_(width_for(length)) {
  const Index rows = round_up(first_.length(), kPack);
  by_column_.reserve(rows * width_);
  for (Index row = 0; row < rows; ++row)
    kernels.phasors(Ratio::of(-row, length), 0, width_, &by_column_[row * width_]);
  if (length > kLongestWithTwiddles) return;
  const Index strips = ceil_div(second_.length(), width_);
  by_strip_.reserve(strips * rows);
  for (Index strip = 0; strip < strips; ++strip)
    kernels.phasors(Ratio::of(-strip * width_, length), 0, rows, &by_strip_[strip * rows]);
}

Index SplitDft::bytes() const {
  constexpr Index kBytesPerRow = 64;
  return by_column_.bytes() + by_strip_.bytes() + kBytesPerRow * (first_.room() + second_.room());
}

void SplitDft::transform(const Load& load, Complex* out, DftScratch& scratch) const {
  Team alone;
  Team& team = scratch.team == nullptr ? alone : *scratch.team;
  scratch.strips.resize(std::max<std::size_t>(scratch.strips.size(), team.size()));
  const auto in_strips = [&](Index columns, const auto& step) {
    const Index task_columns = round_up(ceil_div(4 * kTaskValues * columns, length()), width_);
    team.run(ceil_div(columns, task_columns), length() >= 4 * kSharedValues,
             [&](Index task, int worker) {
               const Index end = std::min(columns, (task + 1) * task_columns);
               for (Index column = task * task_columns; column < end; column += width_)
                 step(column, scratch.strips[worker]);
             });
  };
  in_strips(second_.length(),
            [&](Index column, DftScratch::Strip& strip) { first_step(column, load, out, strip); });
  in_strips(first_.length(),
            [&](Index column, DftScratch::Strip& strip) { second_step(column, out, strip); });
}

void SplitDft::first_step(Index column, const Load& load, Complex* out,
                          DftScratch::Strip& strip) const {
  const Index rows = first_.length();
  const Index columns = std::min(width_, second_.length() - column);
  Index* starts = strip.starts.reserve(rows);
  for (Index row = 0; row < rows; ++row) starts[row] = row * second_.length() + column;
  Complex* values = strip.values.reserve(first_.room() * width_);
  load({starts, rows, columns}, values);
  for (Index row = rows - 1; columns < width_ && row >= 0; --row) {
    std::memmove(values + row * width_, values + row * columns, columns * sizeof(Complex));
    std::fill_n(values + row * width_ + columns, width_ - columns, 0.0);
  }
  first_.transform(values, width_);

  const Index padded_rows = round_up(rows, kPack);
  Complex* twiddles = nullptr;
  if (by_strip_.data() != nullptr) {
    twiddles = &by_strip_[column / width_ * padded_rows];
  } else {
    twiddles = strip.twiddles.reserve(padded_rows);
    kernels_.phasors(Ratio::of(-column, length()), 0, padded_rows, twiddles);
  }
  kernels_.turn_strip({values, first_.rows(), rows, width_, columns, twiddles, by_column_.data(),
                       out + column * rows});
}

void SplitDft::second_step(Index column, Complex* out, DftScratch::Strip& strip) const {
  const Index rows = second_.length();
  const Index stride = first_.length();
  const Index columns = std::min(width_, stride - column);
  Complex* values = strip.values.reserve(second_.room() * width_);
  if (columns < width_) std::fill_n(values, rows * width_, 0.0);
  const Index ahead = length() > kCachedLength ? kRowsAhead : 0;
  kernels_.copy_rows({out + column, stride, nullptr, values, width_, rows, columns, ahead});
  second_.transform(values, width_);
  kernels_.copy_rows({values, width_, second_.rows(), out + column, stride, rows, columns, ahead});
}

}  // namespace dsft
