#include "dsft/pass/mean_spectrum.hpp"

namespace dsft {
namespace {

// The squares of these windows add up to a constant within 4%, and they leak less than -58 dB.
constexpr Index kHopsPerBlock = 3;
constexpr double kBeta = 8;

}  // namespace

MeanSpectrum::MeanSpectrum(Context& context, Index length, bool is_real, Index hop, double scale)
    : length_(length),
      hop_(hop),
      scale_(scale),
      dft_(BlockDft::of(context, kHopsPerBlock * hop, kBeta, is_real)) {
  total_.mean = total_.most = std::vector<double>(dft_->channels());
}

void MeanSpectrum::prepare(Index slots, int workers) {
  workers_.resize(workers);
  slots_.resize(slots);
}

void MeanSpectrum::reduce(const Stretch& stretch, Index slot, int worker) {
  const Index width = dft_->is_real() ? 1 : 2;
  const Index channels = dft_->channels();
  Worker& own = workers_[worker];
  Complex* spectrum = own.spectrum.reserve(channels);
  Powers& powers = slots_[slot];
  powers.mean.assign(channels, 0);
  powers.most.assign(channels, 0);
  for (Index first = -lead(); first + lead() < stretch.count && stretch.start + first < length_;
       first += hop_) {
    dft_->transform(stretch.parts + width * first, own.windowed.reserve(width * dft_->length()),
                    spectrum, own.scratch);
    for (Index i = 0; i < channels; ++i) {
      const double power = power_of(spectrum[i] * scale_);
      powers.mean[i] += power;
      powers.most[i] = std::max(powers.most[i], power);
    }
  }
}

void MeanSpectrum::merge(Index slot) {
  const double share = static_cast<double>(hop_) / static_cast<double>(length_);
  for (Index i = 0; i < dft_->channels(); ++i) {
    total_.mean[i] += share * slots_[slot].mean[i];
    total_.most[i] = std::max(total_.most[i], slots_[slot].most[i]);
  }
}

}  // namespace dsft
