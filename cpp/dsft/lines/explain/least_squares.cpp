#include "dsft/lines/explain/least_squares.hpp"

#include "dsft/lines/explain/normal.hpp"
#include "dsft/lines/statistics.hpp"

namespace dsft::lines {
namespace {

constexpr Complex kTurn(0, 2 * kPi);

// A step is not worth taking if it would gain less than this many times the noise of one value,
// or than this share of the energy, which is rounding.
constexpr double kNegligibleGain = 0.01;
constexpr double kRoundingShare = 1e-25;

constexpr int kMostSteps = 8;

/// The time, as a share of the record, at which a mode's phase is independent of its frequency.
double pivot_of(const Mode& mode) {
  const double rate = 2 * mode.decay;
  return std::abs(rate) < 1e-3 ? 0.5 : 1 / rate - 1 / std::expm1(std::min(rate, 100.0));
}

/// A mode's parameters are its size, its phase times its size, its frequency and its half width.
/// The frequency that harmonics share comes last.
class Fitter {
 public:
  Fitter(const Band& band, const Values& data) : band_(band), size_(band.size()), data_(data) {}

  Values solve_amplitudes(Modes& modes) {
    is_linear_ = true;
    Values left;
    linearise(modes, left);
    std::vector<double> step = form(left);
    normal_.factor(kLeastDamping);
    normal_.solve(step);
    move(modes, step);
    for (Index j = 0; j < count_; ++j) {
      for (Index i = 0; i < size_; ++i) left[i] -= columns_[j * size_ + i] * step[j];
    }
    set_errors(modes, step);
    return left;
  }

  Values run(Modes& modes, int most_steps) {
    Values left;
    const double rounding = kRoundingShare * energy_of(data_);
    double energy = linearise(modes, left);
    double damping = kLeastDamping;
    std::vector<double> gradient;
    std::vector<double> step;
    Modes moved;
    Values moved_left;
    for (int steps = 0;; ++steps) {
      if (gradient.empty()) gradient = form(left);
      normal_.factor(damping);
      const double gain = normal_.solve(step = gradient);
      if (steps == most_steps ||
          !(gain > kNegligibleGain * energy / static_cast<double>(size_) + rounding))
        break;
      move(moved = modes, step);
      const double moved_energy = linearise(moved, moved_left);
      if (moved_energy < energy) {
        modes.swap(moved);
        left.swap(moved_left);
        energy = moved_energy;
        damping = damping > kFirstDamping ? damping / 10 : kLeastDamping;
        gradient.clear();
      } else {
        damping = std::max(kFirstDamping, damping * 30);
      }
    }
    if (damping > kLeastDamping) normal_.factor(kLeastDamping);
    set_errors(modes, step);
    return left;
  }

 private:
  /// Forms the normal equations, and returns the gradient.
  std::vector<double> form(const Values& left) {
    normal_.form(band_.kernels, columns_.data(), count_, size_);
    std::vector<double> gradient(count_);
    band_.kernels.real_products(left.data(), columns_.data(), count_, size_, gradient.data());
    return gradient;
  }

  [[nodiscard]] Index free_in(const Mode& mode) const {
    return std::min<Index>(parameters_of(band_, mode), is_linear_ ? 2 : 4);
  }
  [[nodiscard]] bool shares_frequency(const Mode& mode) const {
    return mode.order > 0 && !is_linear_;
  }

  static Complex direction_of(const Mode& mode) {
    const double size = std::sqrt(power_of(mode.amplitude));
    return size > 0 ? mode.amplitude / size : 1;
  }

  /// Fills the columns, and `left` with what the modes leave. Returns its energy.
  double linearise(const Modes& modes, Values& left) {
    count_ = 0;
    for (const Mode& mode : modes) count_ += free_in(mode);
    count_ += std::any_of(modes.begin(), modes.end(),
                          [&](const Mode& mode) { return shares_frequency(mode); })
                  ? 1
                  : 0;
    columns_.assign((count_ + 2) * size_, 0.0);
    left = data_;
    Complex* column = columns_.data();
    for (const Mode& mode : modes) {
      add_columns(mode, 1, free_in(mode), column, left.data());
      if (band_.shows_mirror(mode))
        add_columns(mode.mirrored(), -1, free_in(mode), column, left.data());
      column += free_in(mode) * size_;
    }
    return energy_of(left);
  }

  /// In a mirror image, whose `sense` is -1, the phase and the frequency run the other way.
  void add_columns(const Mode& mode, double sense, Index parameters, Complex* column,
                   Complex* left) {
    Complex* const value = &columns_[count_ * size_];
    Complex* const slope = value + size_;
    band_.respond(mode, value, is_linear_ ? nullptr : slope);
    band_.remove_background(value);
    if (!is_linear_) band_.remove_background(slope);
    const Complex direction = direction_of(mode);
    const Complex at_pivot = kTurn * pivot_of(mode);
    for (Index i = 0; i < size_; ++i) {
      left[i] -= times(mode.amplitude, value[i]);
      const Complex along = times(direction, value[i]);
      column[i] += along;
      if (parameters > 1) column[size_ + i] += sense * Complex(-along.imag(), along.real());
      if (parameters < 3 && !shares_frequency(mode)) continue;
      const Complex turning = times(mode.amplitude, slope[i] - times(at_pivot, value[i]));
      if (shares_frequency(mode)) {
        columns_[(count_ - 1) * size_ + i] += sense * mode.order * turning;
        continue;
      }
      column[2 * size_ + i] += sense * turning;
      if (parameters > 3) column[3 * size_ + i] += Complex(-turning.imag(), turning.real());
    }
  }

  void move(Modes& modes, const std::vector<double>& steps) const {
    const double* step = steps.data();
    for (Mode& mode : modes) {
      const Index parameters = free_in(mode);
      mode.amplitude += direction_of(mode) * Complex(step[0], parameters > 1 ? step[1] : 0);
      if (parameters > 2 || shares_frequency(mode)) {
        // The model is linear over no more than about a mode's own width.
        const double reach = 0.5 + mode.half_width() / 2;
        const double shift =
            shares_frequency(mode) ? mode.order * steps.back() : std::clamp(step[2], -reach, reach);
        const double widening = parameters > 3 ? std::clamp(step[3], -reach, reach) : 0;
        const double decay = std::max(kLeastDecay, mode.decay + 2 * kPi * widening);
        mode.amplitude *= std::exp(pivot_of(mode) * Complex(decay - mode.decay, -2 * kPi * shift));
        mode.frequency = mode.frequency + shift;
        mode.decay = decay;
      }
      step += parameters;
    }
  }

  void set_errors(Modes& modes, std::vector<double>& scratch) const {
    scratch.resize(count_);
    Index first = 0;
    for (Mode& mode : modes) {
      const Index parameters = free_in(mode);
      const auto error = [&](Index i) {
        return i < parameters ? normal_.error(first + i, scratch) : 0;
      };
      const double size = std::max(std::sqrt(power_of(mode.amplitude)), 1e-100);
      mode.errors = {error(2), error(0), error(1) / size, 2 * kPi * error(3)};
      if (shares_frequency(mode))
        mode.errors.frequency = mode.order * normal_.error(count_ - 1, scratch);
      mode.errors.phase = std::sqrt(square(mode.errors.phase) +
                                    square(2 * kPi * pivot_of(mode) * mode.errors.frequency));
      first += parameters;
    }
  }

  const Band& band_;
  Index size_;
  const Values& data_;
  bool is_linear_ = false;
  Index count_ = 0;  // of parameters
  Values columns_;   // [parameter][observation], then room for one response
  Normal normal_;
};

}  // namespace

Index parameters_of(const Band& band, const Mode& mode) {
  if (mode.is_pinned) return band.shows_mirror(mode) ? 1 : 2;
  if (mode.order > 0) return 2;
  return mode.may_decay ? 4 : 3;
}

Values polish(const Band& band, const Values& data, Modes& modes, int patience) {
  return Fitter(band, data).run(modes, patience * kMostSteps);
}

Values solve_amplitudes(const Band& band, const Values& data, Modes& modes) {
  return Fitter(band, data).solve_amplitudes(modes);
}

}  // namespace dsft::lines
