#include "dsft/dft/dft.hpp"

#include <cmath>
#include <map>

#include "dsft/core/primes.hpp"
#include "dsft/source/array_source.hpp"

namespace dsft {
namespace {

constexpr Index kUntangledRun = 1024;
constexpr Index kBatchSamples = Index{1} << 20;
constexpr std::size_t kMostPlans = 64;

struct Plans final : Workspace::Part {
  std::map<std::pair<Index, bool>, std::shared_ptr<const Dft>> by_shape;
  [[nodiscard]] Index bytes() const override {
    Index total = 0;
    for (const auto& entry : by_shape) total += entry.second->bytes();
    return total;
  }
};

struct Scratch final : Workspace::Part {
  DftScratch dft;
  [[nodiscard]] Index bytes() const override { return dft.bytes(); }
};

Index points_of(Index length, bool is_real) {
  return is_real && length % 2 == 0 ? length / 2 : length;
}

Index outputs_of(Index length, bool is_real) {
  return is_real && length % 2 == 1 ? length / 2 + 1 : points_of(length, is_real);
}

/// The length that is transformed: the DFT's own, or that of the correlation.
Index split_length(Index points, Index outputs) {
  return SplitDft::first_factor(points) != 0 ? points : ChirpDft::size_for(points, outputs);
}

}  // namespace

std::shared_ptr<const Dft> Dft::of(Context& context, Index length, bool is_real) {
  auto& plans = context.workspace.part<Plans>().by_shape;
  const auto known = plans.find({length, is_real});
  if (known != plans.end()) return known->second;
  if (plans.size() >= kMostPlans) plans.clear();
  auto plan = std::make_shared<const Dft>(context.kernels, length, is_real);
  return plans[{length, is_real}] = plan;
}

Index Dft::memory_for(Index length, bool is_real) {
  const Index points = points_of(length, is_real);
  const Index outputs = outputs_of(length, is_real);
  const Index size = split_length(points, outputs);
  const Index copies = ChirpDft::can_keep_spectrum(points, outputs) ? 3 : 2;
  return Index{sizeof(Complex)} * (2 * points + (size > points ? copies * size : 0));
}

double Dft::cost_for(Index length, bool is_real) {
  const Index points = points_of(length, is_real);
  const Index size = split_length(points, outputs_of(length, is_real));
  const Index first = SplitDft::first_factor(size);
  const auto stages = [](Index factor) {
    return std::log2(static_cast<double>(factor)) * (is_smooth(factor) ? 1 : 3);
  };
  // A correlation's two transforms need no sorting, and so cost less.
  const bool is_kept = ChirpDft::can_keep_spectrum(points, outputs_of(length, is_real));
  const double correlation = is_kept ? 1.2 : 1.7;
  const double transforms = size == points ? 1 : correlation;
  return 8000 +
         0.65 * transforms * static_cast<double>(size) * (stages(first) + stages(size / first));
}

Dft::Dft(const Kernels& kernels, Index length, bool is_real)
    : kernels_(kernels),
      length_(length),
      is_real_(is_real),
      points_(points_of(length, is_real)),
      outputs_(outputs_of(length, is_real)) {
  if (SplitDft::first_factor(points_) != 0) {
    split_.emplace(kernels, points_);
  } else {
    chirp_.emplace(kernels, points_, outputs_);
  }
  if (points_ < length) {
    steps_.resize(round_up(std::min(kUntangledRun, points_), kPack));
    kernels.phasors(Ratio::of(-1, length), 0, static_cast<Index>(steps_.size()), steps_.data());
  }
}

Index Dft::bytes() const {
  return (split_ ? split_->bytes() : chirp_->bytes()) +
         static_cast<Index>(steps_.size() * sizeof(Complex));
}

void Dft::transform(const double* parts, Complex* out, DftScratch& scratch) const {
  ArraySource source(kernels_, parts, length_, is_real_);
  transform(source, out, scratch);
}

void Dft::transform(Source& source, Complex* out, DftScratch& scratch) const {
  const Load load = [this, &source](const Windows& windows, Complex* values) {
    if (points_ == length_) {
      source.read(windows, values);
      return;
    }
    constexpr Index kRun = 256;
    Index starts[kRun];
    for (Index first = 0; first < windows.count; first += kRun) {
      const Index count = std::min(kRun, windows.count - first);
      for (Index i = 0; i < count; ++i) starts[i] = 2 * windows.starts[first + i];
      source.read_real({starts, count, 2 * windows.width},
                       reinterpret_cast<double*>(values + first * windows.width));
    }
  };
  if (chirp_) {
    chirp_->transform(load, out, scratch);
  } else if (outputs_ < points_) {
    split_->transform(load, scratch.padded.reserve(points_), scratch);
    std::copy_n(scratch.padded.data(), outputs_, out);
  } else {
    split_->transform(load, out, scratch);
  }
  if (points_ < length_) untangle(out);
  if (is_real_) out[0].imag(0);
}

void Dft::untangle(Complex* out) const {
  out[points_] = out[0];
  for (Index first = 0; first <= points_ / 2; first += kUntangledRun) {
    const Complex twiddle =
        first == 0
            ? 1
            : std::polar(1.0, -kPi * static_cast<double>(first) / static_cast<double>(points_));
    kernels_.untangle(twiddle, steps_.data(), std::min(kUntangledRun, points_ / 2 + 1 - first),
                      out + first, out + points_ - first);
  }
  out[points_].imag(0);
}

void transform_whole(Context& context, Source& source, Complex* out) {
  const Index length = source.length();
  const bool is_real = source.is_real();
  const std::shared_ptr<const Dft> dft = Dft::of(context, length, is_real);
  DftScratch& scratch = context.workspace.part<Scratch>().dft;
  scratch.team = &context.team;
  context.samples_read += length;
  if (source.in_memory()) {
    dft->transform(source, out, scratch);
    return;
  }
  const Index parts = is_real ? 1 : 2;
  Buffer<double> samples;
  samples.reserve(parts * length);
  for (Index start = 0; start < length; start += kBatchSamples) {
    context.team.poll();
    source.read_parts({&start, 1, std::min(kBatchSamples, length - start)}, is_real,
                      &samples[parts * start]);
  }
  dft->transform(samples.data(), out, scratch);
}

std::vector<Complex> transform_vector(Context& context, const std::vector<Complex>& values) {
  std::vector<Complex> spectrum(values.size());
  DftScratch& scratch = context.workspace.part<Scratch>().dft;
  scratch.team = nullptr;
  Dft::of(context, static_cast<Index>(values.size()), false)
      ->transform(reinterpret_cast<const double*>(values.data()), spectrum.data(), scratch);
  return spectrum;
}

}  // namespace dsft
