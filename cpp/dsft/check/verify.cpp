#include "dsft/check/verify.hpp"

#include <algorithm>
#include <cmath>

#include "dsft/core/errors.hpp"
#include "dsft/pass/exact_bins.hpp"
#include "dsft/pass/field_bins.hpp"
#include "dsft/pass/sketch.hpp"

namespace dsft {
namespace {

// More than this many times the expected energy is no accident, nor is a value this many standard
// errors off.
constexpr double kExcess = 2;
constexpr double kFarOff = 6;

// The windows measure the energy to about this share.
constexpr double kEnergyDoubt = 0.1;

// A residual below this share of the energy is measured by a sketch as well.
constexpr double kFaintResidual = 1e-10;

double size_of(const Tone& tone) { return std::sqrt(power_of(tone.value)); }

/// Moves the tones that cannot rank into the residual. Returns a bound on them.
double keep_contenders(Model& model, const Signal& source, Index count) {
  std::vector<Tone>& tones = model.tones;
  if (static_cast<Index>(tones.size()) <= count) return 0;
  const auto least_of = [](const Tone& tone) { return size_of(tone) - kErrorBound * tone.error; };
  std::nth_element(tones.begin(), tones.begin() + count - 1, tones.end(),
                   [&](const Tone& a, const Tone& b) { return least_of(a) > least_of(b); });
  const double last = least_of(tones[count - 1]);
  double limit = 0;
  Index kept = count;
  for (auto tone = tones.begin() + count; tone != tones.end(); ++tone) {
    const double most = size_of(*tone) + kErrorBound * tone->error;
    if (most >= last) {
      tones[kept++] = *tone;
    } else {
      limit = std::max(limit, most);
      model.residual_energy += model.copies_of(*tone, source) * power_of(tone->value);
    }
  }
  tones.resize(kept);
  return limit;
}

/// A real signal's twins are summed once.
Index summed_bin(Index k, const Signal& source) {
  return source.is_real() ? std::min(k, source.twin_of(k)) : k;
}

double energy_left_in(std::vector<Complex> sketch, Context& context, const Model& model,
                      const Signal& source) {
  const Index length = source.length();
  for (const Tone& tone : model.tones) {
    context.team.poll();
    subtract_from_sketch(context.kernels, tone, length, sketch.data());
    if (model.copies_of(tone, source) > 1)
      subtract_from_sketch(context.kernels, {length - tone.index, std::conj(tone.value)}, length,
                           sketch.data());
  }
  double energy = 0;
  for (const Complex cell : sketch) energy += power_of(cell);
  return energy / static_cast<double>(length);
}

}  // namespace

template <class Samples>
Verdict verify(Context& context, Samples& source, Model& model, Index count, double hidden_limit) {
  const auto n = static_cast<double>(source.length());
  const double unexplained = model.allowed_energy(source);
  const double unseen = model.residual_energy;
  const double spare_limit = keep_contenders(model, source, count);
  const double spare_energy = model.residual_energy - unseen;
  std::vector<Index> bins;
  double found = 0;
  for (const Tone& tone : model.tones) {
    bins.push_back(summed_bin(tone.index, source));
    found += power_of(tone.value);
  }
  std::sort(bins.begin(), bins.end());
  bins.erase(std::unique(bins.begin(), bins.end()), bins.end());

  const Sums sums = exact_bins(
      context, source, {bins, model.scale, unexplained + spare_energy < kFaintResidual * found});
  if (bins.empty() && unseen == 0 && std::isfinite(sums.sizes)) {
    // Only zeros were seen, so no scale is known that would keep the energy in range.
    model.residual_energy = sums.sizes > 0 ? 1 : 0;
    return {sums.sizes == 0, sums.sizes / n * (1 + 1e-9)};
  }
  if (!std::isfinite(sums.energy)) reject_non_finite(source);
  const double energy = sums.energy / n;
  const double share = exact_bins_error(static_cast<Index>(bins.size())) + source.added_error();
  double left = energy;
  bool agrees = true;
  for (Tone& tone : model.tones) {
    const Index k = summed_bin(tone.index, source);
    Complex exact = sums.bins[std::lower_bound(bins.begin(), bins.end(), k) - bins.begin()] / n;
    if (source.is_real())
      exact.imag(source.twin_of(k) != k ? (k == tone.index ? exact.imag() : -exact.imag()) : 0);
    const double error = share * std::sqrt(energy);
    agrees = agrees &&
             std::abs(exact - tone.value) <= std::max(kFarOff * (tone.error + error), hidden_limit);
    tone = {tone.index, exact, error};
    left -= model.copies_of(tone, source) * power_of(exact);
  }

  // Parseval's difference is lost in rounding below this.
  double rounding = 4 * share * energy;
  // A sketch can miss most of a lone bin, so only this is a bound.
  const double most = std::sqrt(std::max(left, 0.0) + rounding);
  if (left < rounding && !sums.sketch.empty()) {
    left = std::max(spare_energy, energy_left_in(sums.sketch, context, model, source));
    rounding = std::min(2 * rounding, kSketchDoubt * left);
    agrees = agrees && left <= kSketchDoubt * (unexplained + spare_energy);
    model.residual_energy = left;
  }
  if (left > rounding) model.residual_energy = left;
  const double doubt = kEnergyDoubt * (unexplained + std::sqrt(unexplained * spare_energy));
  const double surplus = left - spare_energy - unexplained;
  agrees = agrees && surplus <= (kExcess - 1) * unexplained +
                                    2 * std::sqrt(unexplained * spare_energy) + rounding;

  // Energy that lay between the windows can add this much to one bin. If they saw another signal,
  // it may lie anywhere.
  const double spread = agrees ? model.largest_gap : 1;
  const double limit = std::max(hidden_limit, spare_limit) +
                       std::sqrt(spread * (std::max(0.0, surplus + doubt) + rounding));
  return {agrees, std::min(limit, most)};
}

template Verdict verify(Context&, Source&, Model&, Index, double);
template Verdict verify(Context&, Field&, Model&, Index, double);

}  // namespace dsft
