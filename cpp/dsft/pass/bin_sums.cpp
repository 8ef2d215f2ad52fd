#include "dsft/pass/bin_sums.hpp"

#include "dsft/filter/kaiser.hpp"

namespace dsft {
namespace {

constexpr int kTaps = 14;
constexpr double kBeta = 32.6;
constexpr Index kShortestBlock = 1 << 13;
constexpr Index kLongestBlock = 1 << 18;

/// Interpolating a bin costs as much as transforming a sample.
Index block_for(Index bins) {
  Index block = kShortestBlock;
  while (block < std::min(kLongestBlock, 4 * bins)) block *= 2;
  return block;
}

}  // namespace

BinSums::BinSums(Context& context, Index length, bool is_real, const std::vector<Index>& bins)
    : kernels_(context.kernels),
      length_(length),
      is_real_(is_real),
      block_(block_for(static_cast<Index>(bins.size()))),
      dft_(Dft::of(context, 2 * block_, is_real)),
      sums_(bins.size()) {
  const Piecewise kernel([](double taps) { return kaiser_window(kBeta, 2 * taps / kTaps) / kTaps; },
                         kTaps, 1e-16);
  const PolynomialTable table = kernel.table();
  for (Index k : bins) {
    k = mod(k, length);
    is_mirrored_.push_back(is_real && 2 * k > length);
    bins_.push_back(is_mirrored_.back() ? length - k : k);
    const Wide place = static_cast<Wide>(bins_.back()) * static_cast<Wide>(2 * block_);
    first_taps_.push_back(static_cast<Index>(place / static_cast<Wide>(length)) - (kTaps / 2 - 1));
    const double x =
        2 * static_cast<double>(static_cast<Index>(place % static_cast<Wide>(length))) /
            static_cast<double>(length) -
        1;
    double weights[kTaps] = {};
    for (Index term = 0; term < table.terms; ++term) {
      for (int tap = 0; tap < kTaps; ++tap)
        weights[tap] = weights[tap] * x + table.coefficients[term * table.stride + tap];
    }
    weights_.insert(weights_.end(), weights, weights + kTaps);
  }
  for (Index i = -block_ / 2; i < block_ / 2; ++i)
    corrections_.push_back(
        1 / kaiser_gain(kBeta, kTaps * static_cast<double>(i) / static_cast<double>(2 * block_)));
}

std::unique_ptr<Reducer> BinSums::from(Context& context, Parcel& recipe) {
  Index length = 0;
  bool is_real = false;
  std::vector<Index> bins;
  recipe.take(length, is_real, bins);
  return std::make_unique<BinSums>(context, length, is_real, bins);
}

void BinSums::prepare(Index slots, int workers) {
  workers_.resize(workers);
  slots_.resize(slots);
}

/// The block's middle goes first, so that the spectrum is smooth. It gets kTaps bins on each side.
void BinSums::transform(const double* parts, Worker& worker) const {
  const Index width = is_real_ ? 1 : 2;
  const Index half = block_ / 2;
  if (worker.padded.data() == nullptr)
    std::fill_n(worker.padded.reserve(2 * width * block_), 2 * width * block_, 0.0);
  for (const Index first : {Index{0}, half}) {
    const double* from = parts + width * first;
    const double* corrections = &corrections_[first];
    double* to = &worker.padded[first == 0 ? 3 * width * half : 0];
    if (is_real_) {
      for (Index i = 0; i < half; ++i) to[i] = from[i] * corrections[i];
    } else {
      for (Index i = 0; i < half; ++i) {
        to[2 * i] = from[2 * i] * corrections[i];
        to[2 * i + 1] = from[2 * i + 1] * corrections[i];
      }
    }
  }
  const Index count = dft_->bins();
  Complex* spectrum = worker.spectrum.reserve(count + 2 * Index{kTaps}) + kTaps;
  dft_->transform(worker.padded.data(), spectrum, worker.scratch);
  for (Index i = 1; i <= kTaps; ++i) {
    spectrum[-i] = is_real_ ? std::conj(spectrum[i]) : spectrum[count - i];
    spectrum[count - 1 + i] = is_real_ ? std::conj(spectrum[count - 1 - i]) : spectrum[i - 1];
  }
}

void BinSums::reduce(const Stretch& stretch, Index slot, int worker) {
  constexpr Index kRun = 256;
  const auto count = static_cast<Index>(bins_.size());
  std::vector<Complex>& sums = slots_[slot];
  sums.assign(count, 0.0);
  for (Index done = 0; done < stretch.count && stretch.start + done < length_; done += block_) {
    transform(stretch.parts + done * (is_real_ ? 1 : 2), workers_[worker]);
    const Complex* spectrum = &workers_[worker].spectrum[kTaps];
    const Ratio back = Ratio::of(-(stretch.start + done + block_ / 2), length_);
    for (Index first = 0; first < count; first += kRun) {
      const Index run = std::min(kRun, count - first);
      Turns turns[kRun] = {};
      Complex phasors[kRun];
      for (Index i = 0; i < run; ++i) turns[i] = back.times(bins_[first + i]);
      kernels_.phasors_at(turns, round_up(run, kPack), phasors);
      for (Index i = 0; i < run; ++i) {
        const Complex* taps = spectrum + first_taps_[first + i];
        const double* weights = &weights_[(first + i) * kTaps];
        Complex value;
        for (int tap = 0; tap < kTaps; ++tap) value += taps[tap] * weights[tap];
        sums[first + i] += times(value, phasors[i]);
      }
    }
  }
}

void BinSums::merge(Index slot) {
  for (std::size_t i = 0; i < sums_.size(); ++i) sums_[i] += slots_[slot][i];
}

void BinSums::absorb(Parcel& result) {
  std::vector<Complex> part;
  result.take(part);
  for (std::size_t i = 0; i < sums_.size(); ++i) sums_[i] += part.at(i);
}

std::vector<Complex> BinSums::sums() const {
  std::vector<Complex> sums = sums_;
  for (std::size_t i = 0; i < sums.size(); ++i)
    sums[i] = is_mirrored_[i] ? std::conj(sums[i]) : sums[i];
  return sums;
}

}  // namespace dsft
