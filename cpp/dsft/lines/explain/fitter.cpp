#include "dsft/lines/explain/fitter.hpp"

#include "dsft/core/sorting.hpp"
#include "dsft/lines/explain/least_squares.hpp"
#include "dsft/lines/explain/leftover.hpp"
#include "dsft/lines/explain/pencil.hpp"
#include "dsft/lines/statistics.hpp"

namespace dsft::lines {
namespace {

// What is left around a mode may have this share of its power.
constexpr double kMostMisfit = 0.15;

// A search fits some tens of bands, and they share the false-alarm rate.
constexpr double kBands = 20;

class Trial {
 public:
  Trial(const Band& band, const Modes& known, const Target& target, const Search& search)
      : band_(band),
        search_(search),
        target_(target),
        data_(band.values),
        modes_(known),
        left_(band, {}, band.values, 0) {
    for (const Mode& mode : known) band.add(mode, data_.data());
    band.remove_background(data_.data());
  }

  /// Returns none if every guess fails at once.
  Modes run(const Modes& guesses) {
    modes_.insert(modes_.end(), guesses.begin(), guesses.end());
    for (Mode& mode : modes_) {
      mode.may_decay = !mode.is_pinned && mode.order == 0;
      tidy(mode);
    }
    const bool is_seeking = !guesses.empty() && target_.needs_new;
    if (!guesses.empty() && !is_promising() && is_seeking) return {};
    do {
      keep(polish(band_, data_, modes_));
      if (is_seeking && !has_hope()) return {};
    } while (drop_needless() || fix_needless_decays());
    // Neighbours are kept too, or the next polish would be bent by them.
    bool has_found = false;
    for (std::size_t i = 0; i < modes_.size() && !has_found; ++i)
      has_found = modes_[i].is_new && is_wanted(modes_[i]) && is_believed(i);
    Modes believed;
    for (std::size_t i = 0; i < modes_.size(); ++i) {
      if (modes_[i].is_new ? !has_found || !is_line(modes_[i]) || !is_believed(i) : fails(i))
        continue;
      believed.push_back(modes_[i]);
      believed.back().errors = modes_[i].errors * std::sqrt(left_.near(i).power);
    }
    return believed;
  }

  [[nodiscard]] Noise noise_in_all() const { return left_.in_all(); }

 private:
  /// A drift is too slow to be a line. In a real signal that holds for a dying offset too.
  [[nodiscard]] bool is_drift(const Mode& mode) const {
    const double cycles = std::abs(mode.frequency.value());
    return search_.has_offset &&
           (square(cycles) + square(mode.half_width()) < square(2 * kRayleigh) ||
            (search_.is_real && cycles < mode.half_width()));
  }

  [[nodiscard]] bool is_line(const Mode& mode) const {
    return (!mode.is_new || band_.holds(mode)) && !is_drift(mode);
  }

  [[nodiscard]] bool is_wanted(const Mode& mode) const {
    return is_line(mode) && target_.bins.holds(mode.frequency.bin) &&
           mode.half_width() < target_.widest;
  }

  /// A look at the guesses as they are, which is much cheaper than a polish.
  bool is_promising() {
    do {
      keep(solve_amplitudes(band_, data_, modes_));
    } while (drop_if([&](std::size_t i) { return skirt_at(i) == HUGE_VAL; }));
    // Guesses are rough, so half the evidence will do.
    const bool explains = energy_of(left_.bins) < kSkirtShare * band_.energy();
    drop_if([&](std::size_t i) {
      return !explains && modes_[i].is_new && evidence_for(i) < needed_for(i) / 2;
    });
    return std::any_of(modes_.begin(), modes_.end(),
                       [&](const Mode& mode) { return mode.is_new && is_wanted(mode); });
  }

  [[nodiscard]] bool has_hope() const {
    for (std::size_t i = 0; i < modes_.size(); ++i) {
      if (modes_[i].is_new && is_wanted(modes_[i]) && left_.poles[i].imag() > -1 && explains(i))
        return true;
    }
    return false;
  }

  void keep(const Values& left) {
    for (Mode& mode : modes_) tidy(mode);
    sort_by(modes_, [](const Mode& mode) { return -mode.power(); });
    left_ = Leftover(band_, modes_, left, search_.least_noise());
  }

  /// A real signal's mode lies from 0 to Nyquist, and too near that is one with its mirror image.
  void tidy(Mode& mode) const {
    if (!search_.is_real || mode.is_pinned) return;
    const Frequency nyquist = Frequency::nyquist(search_.length);
    mode.frequency = mode.frequency.wrapped(search_.length);
    if (mode.frequency.value() < 0) mode = mode.mirrored();
    if (2 * (nyquist - mode.frequency) > kRayleigh) return;
    mode = Mode::offset(0);
    mode.frequency = nyquist;
    mode.is_new = true;
  }

  /// How much more noise a stronger line's skirt may hold at a mode than further out; infinite if
  /// the mode is part of that line, or grows. The stronger ones come before it.
  [[nodiscard]] double skirt_at(std::size_t i) const {
    const Mode& mode = modes_[i];
    const Complex pole = left_.poles[i];
    if (!(pole.imag() > -1)) return HUGE_VAL;
    double skirt = 1;
    for (std::size_t j = 0;
         j < modes_.size() && mode.order == 0 && !mode.is_offset() && is_line(mode); ++j) {
      const Mode& other = modes_[j];
      // A narrow line on a wide one is no part of its shape.
      if ((j >= i && !other.is_offset()) || left_.poles[j].imag() > kNearBins * (1 + pole.imag()))
        continue;
      const double distance = std::sqrt(square(left_.apart(pole.real(), left_.poles[j].real())) +
                                        (other.is_offset() ? square(pole.imag()) : 0));
      const double widths =
          other.is_offset() ? 0 : std::max(pole.imag(), 0.0) + std::max(left_.poles[j].imag(), 0.0);
      if (distance < std::max(kRayleigh, widths)) return HUGE_VAL;
      if (mode.power() < kSkirtShare * other.power() ||
          (other.is_offset() && (search_.is_real || pole.imag() < kRayleigh)))
        skirt = std::max(skirt, skirt_of(distance));
    }
    return skirt;
  }

  [[nodiscard]] double evidence_for(std::size_t i) const {
    const Noise noise = left_.near(i);
    const double variance = 2 * square(modes_[i].errors.amplitude) * noise.power * skirt_at(i);
    return significance(power_of(modes_[i].amplitude) / variance, 1, noise.looks);
  }

  /// A mode that leads its band was as good as found by the detector. A minor one is news.
  [[nodiscard]] bool is_minor(std::size_t i) const {
    const auto outshines = [&](const Mode& other) {
      return is_line(other) && modes_[i].power() < kSkirtShare * other.power();
    };
    return std::any_of(modes_.begin(), modes_.begin() + static_cast<Index>(i), outshines);
  }

  [[nodiscard]] double needed_for(std::size_t i) const {
    return needed_significance(target_.places * (is_minor(i) ? kBands : 1));
  }

  /// Whether little beyond the floor is left around a mode.
  [[nodiscard]] bool explains(std::size_t i) const {
    const Noise left = left_.around(i);
    const double floor = target_.floor * (1 + kSigmas / std::sqrt(left.looks));
    Values own(band_.size());
    band_.add(modes_[i], own.data());
    return (left.power - floor) * left.looks < kMostMisfit * energy_of(own);
  }

  /// A known mode must only keep half its evidence.
  [[nodiscard]] bool fails(std::size_t i) const {
    const Mode& mode = modes_[i];
    const bool passes =
        mode.is_new
            ? evidence_for(i) > needed_for(i) && explains(i)
            : mode.is_offset() || (is_line(mode) && evidence_for(i) > needed_significance(1) / 2);
    return !passes;
  }

  /// Not beside a comparable mode that fails: the two may only spell something else.
  [[nodiscard]] bool is_believed(std::size_t i) const {
    for (std::size_t j = 0; j < modes_.size(); ++j) {
      const double reach =
          kNearBins / 2 + 2 * (std::abs(left_.poles[i].imag()) + std::abs(left_.poles[j].imag()));
      const bool matters =
          j == i || (modes_[j].order == 0 && modes_[j].power() > kSkirtShare * modes_[i].power());
      if (matters && left_.apart(left_.poles[i].real(), left_.poles[j].real()) <= reach &&
          is_line(modes_[j]) && fails(j))
        return false;
    }
    return true;
  }

  template <class Test>
  bool drop_if(const Test& test) {
    Modes kept;
    for (std::size_t i = 0; i < modes_.size(); ++i) {
      if (!test(i)) kept.push_back(modes_[i]);
    }
    modes_.swap(kept);
    return modes_.size() < kept.size();
  }

  /// A mode that fails stays in the fit while it is of use, or others would be bent to cover for
  /// it.
  bool drop_needless() {
    return drop_if([&](std::size_t i) {
      if (skirt_at(i) == HUGE_VAL) return true;
      if (!modes_[i].is_new || (is_line(modes_[i]) && !is_minor(i))) return false;
      return evidence_for(i) < needed_significance(1) / 2;
    });
  }

  bool fix_needless_decays() {
    bool has_fixed = false;
    for (std::size_t i = 0; i < modes_.size(); ++i) {
      Mode& mode = modes_[i];
      if (!mode.may_decay || !is_line(mode) || fails(i)) continue;
      const Noise noise = left_.near(i);
      const double ratio = square(mode.decay / mode.errors.decay) / noise.power;
      if (mode.decay > 0 && significance(ratio, 0.5, noise.looks) > needed_significance(kBands))
        continue;
      mode.amplitude *= std::sqrt(mean_power_of_decay(mode.decay));
      mode.decay = 0;
      mode.may_decay = false;
      has_fixed = true;
    }
    return has_fixed;
  }

  const Band& band_;
  const Search& search_;
  Target target_;
  Values data_;
  Modes modes_;  // strongest first
  Leftover left_;
};

}  // namespace

Modes guess_modes(const Band& band, const Modes& known, double floor) {
  // Known modes beside a comparable one were bent by it, and would hide it among their errors.
  Values all(band.size());
  for (const Mode& mode : known) band.add(mode, all.data());
  band.remove_background(all.data());
  const bool is_afresh = band.energy() > kSkirtShare * energy_of(all);
  for (Index i = 0; i < band.size(); ++i) all[i] += band.values[i];
  const Values bins = band.spectrum(is_afresh ? all : band.values);
  Values poles = pencil_poles(bins, band.rows, floor, kUnsteadyShare / 8 * band.energy());
  for (std::size_t i = 0; i < known.size() && is_afresh && !poles.empty(); ++i) {
    const Complex own = band.pole_of(known[i]);
    const auto nearest = std::min_element(poles.begin(), poles.end(), [&](Complex a, Complex b) {
      return power_of(a - own) < power_of(b - own);
    });
    if (std::abs(nearest->real() - own.real()) < kRayleigh + own.imag()) poles.erase(nearest);
  }
  const auto is_absurd = [&](Complex pole) {
    return !std::isfinite(std::abs(pole)) || pole.imag() <= -1 ||
           std::abs(pole) >= 4 * static_cast<double>(band.bins());
  };
  poles.erase(std::remove_if(poles.begin(), poles.end(), is_absurd), poles.end());
  if (poles.empty()) poles.push_back(tallest_pole(band.spectrum(band.values), band.rows));
  for (Complex& pole : poles) pole.imag(std::max(pole.imag(), 0.0));
  Modes modes = band.modes_at(poles);
  for (Mode& mode : modes) mode.is_new = true;
  return modes;
}

Fit fit_modes(const Band& band, const Modes& known, const Modes& guesses, const Target& target,
              const Search& search) {
  Trial trial(band, known, target, search);
  const Modes fitted = trial.run(guesses);
  if (fitted.empty() && !guesses.empty()) return {known, false, false};
  Fit fit;
  Values change(band.size());
  for (const Mode& mode : known) band.add(mode.negated(), change.data());
  const double energy = energy_of(change);
  double power = 1e-300;
  for (const Mode& mode : known) power += mode.power();
  for (Mode mode : fitted) {
    fit.has_changed = fit.has_changed || mode.is_new;
    mode.is_new = false;
    band.add(mode, change.data());
    fit.modes.push_back(mode);
  }
  const double allowed =
      std::max(square(kSigmas) * static_cast<double>(known.size()) * trial.noise_in_all().power,
               target.negligible * energy / power);
  fit.has_changed =
      fit.has_changed || fit.modes.size() != known.size() || energy_of(change) > allowed;
  return fit;
}

}  // namespace dsft::lines
