#include "dsft/modes/least_squares.hpp"

#include <algorithm>

namespace dsft {
namespace {

constexpr Complex kTurn(0, 2 * kPi);

// A step is not worth taking if it would gain less than this many times the noise of one value,
// or than this share of the energy, which is rounding.
constexpr double kNegligibleGain = 0.01;
constexpr double kRoundingShare = 1e-25;

constexpr double kLeastDamping = 1e-12;
constexpr double kFirstDamping = 1e-3;

// A mode that grows faster than this is left to be described by its power.
constexpr double kLeastDecay = -30;

double dot(const Complex* a, const Complex* b, Index count) {
  double sums[4] = {};
  Index i = 0;
  for (; i + 2 <= count; i += 2) {
    sums[0] += a[i].real() * b[i].real();
    sums[1] += a[i].imag() * b[i].imag();
    sums[2] += a[i + 1].real() * b[i + 1].real();
    sums[3] += a[i + 1].imag() * b[i + 1].imag();
  }
  if (i < count) sums[0] += a[i].real() * b[i].real() + a[i].imag() * b[i].imag();
  return (sums[0] + sums[2]) + (sums[1] + sums[3]);
}

/// The time, as a share of the record, at which a mode's phase is independent of its frequency.
double pivot_of(const Mode& mode) {
  const double rate = 2 * mode.decay;
  return std::abs(rate) < 1e-3 ? 0.5 : 1 / rate - 1 / std::expm1(std::min(rate, 100.0));
}

/// A symmetric system with a unit diagonal, solved by Cholesky's method.
class Normal {
 public:
  void form(const Complex* columns, Index count, Index size) {
    count_ = count;
    matrix_.resize(count * count);
    units_.resize(count);
    for (Index i = 0; i < count; ++i) {
      const double energy = energy_of(columns + i * size, size);
      units_[i] = energy > 1e-280 ? 1 / std::sqrt(energy) : 0;
      for (Index j = 0; j < i; ++j)
        matrix_[i * count + j] =
            dot(columns + i * size, columns + j * size, size) * units_[i] * units_[j];
    }
  }

  void factor(double damping) {
    lower_ = matrix_;
    for (Index i = 0; i < count_; ++i) {
      double* row = &lower_[i * count_];
      double rest = 1 + damping;
      for (Index j = 0; j < i; ++j) {
        const double* other = &lower_[j * count_];
        for (Index k = 0; k < j; ++k) row[j] -= row[k] * other[k];
        row[j] *= other[j];
        rest -= square(row[j]);
      }
      row[i] = 1 / std::sqrt(std::max(rest, damping));  // the diagonal is kept inverted
    }
  }

  /// Turns the gradient into the step, and returns the energy that it should remove.
  double solve(std::vector<double>& x) const {
    double gain = 0;
    for (Index i = 0; i < count_; ++i) {
      x[i] *= units_[i];
      for (Index j = 0; j < i; ++j) x[i] -= lower_[i * count_ + j] * x[j];
      x[i] *= lower_[i * count_ + i];
      gain += square(x[i]);
    }
    for (Index i = count_ - 1; i >= 0; --i) {
      for (Index j = i + 1; j < count_; ++j) x[i] -= lower_[j * count_ + i] * x[j];
      x[i] *= lower_[i * count_ + i];
    }
    for (Index i = 0; i < count_; ++i) x[i] *= units_[i];
    return gain;
  }

  /// The standard error of one parameter, for complex noise of unit power.
  [[nodiscard]] double error(Index parameter, std::vector<double>& scratch) const {
    scratch.assign(count_, 0);
    scratch[parameter] = 1;
    return std::sqrt(solve(scratch) / 2);
  }

 private:
  Index count_ = 0;
  std::vector<double> matrix_;
  std::vector<double> lower_;
  std::vector<double> units_;
};

/// A mode's parameters are its size, its phase times its size, its frequency and its half width.
/// The frequency that harmonics share comes last.
class Fitter {
 public:
  Fitter(const Observations& observations, std::vector<Complex> data, int background_terms)
      : observations_(observations),
        size_(observations.size()),
        data_(std::move(data)),
        background_(background_terms) {}

  double run(std::vector<Mode>& modes, std::vector<Complex>& left, const FitOptions& options) {
    const double rounding = kRoundingShare * energy_of(data_);
    double energy = linearise(modes, left);
    double damping = kLeastDamping;
    std::vector<double> gradient;
    std::vector<double> step;
    std::vector<Mode> moved;
    std::vector<Complex> moved_left;
    for (int steps = 0;; ++steps) {
      if (gradient.empty()) {
        normal_.form(columns_.data(), count_, size_);
        for (Index i = 0; i < count_; ++i)
          gradient.push_back(dot(&columns_[i * size_], left.data(), size_));
      }
      normal_.factor(damping);
      const double gain = normal_.solve(step = gradient);
      if (steps == options.most_steps ||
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
    if (!options.with_errors) return energy;
    if (damping > kLeastDamping) normal_.factor(kLeastDamping);
    set_errors(modes, step);
    return energy;
  }

 private:
  [[nodiscard]] Index parameters_of(const Mode& mode) const {
    if (mode.is_pinned) return observations_.shows_mirror(mode) ? 1 : 2;
    if (mode.order > 0) return 2;
    return mode.may_decay ? 4 : 3;
  }

  static Complex direction_of(const Mode& mode) {
    const double size = std::sqrt(power_of(mode.amplitude));
    return size > 0 ? mode.amplitude / size : 1;
  }

  /// Fills the columns, and `left` with what the modes leave. Returns its energy.
  double linearise(const std::vector<Mode>& modes, std::vector<Complex>& left) {
    count_ = 0;
    for (const Mode& mode : modes) count_ += parameters_of(mode);
    count_ +=
        std::any_of(modes.begin(), modes.end(), [](const Mode& mode) { return mode.order > 0; })
            ? 1
            : 0;
    columns_.assign((count_ + 2) * size_, 0.0);
    left = data_;
    Complex* column = columns_.data();
    for (const Mode& mode : modes) {
      add_columns(mode, 1, parameters_of(mode), column, left.data());
      if (observations_.shows_mirror(mode))
        add_columns(mode.mirrored(), -1, parameters_of(mode), column, left.data());
      column += parameters_of(mode) * size_;
    }
    for (Index i = 0; i < count_; ++i) remove_background(&columns_[i * size_]);
    remove_background(left.data());
    return energy_of(left);
  }

  /// In a mirror image, whose `sense` is -1, the phase and the frequency run the other way.
  void add_columns(const Mode& mode, double sense, Index parameters, Complex* column,
                   Complex* left) {
    Complex* const value = &columns_[count_ * size_];
    Complex* const slope = value + size_;
    observations_.respond(mode, value, parameters > 2 || mode.order > 0 ? slope : nullptr);
    const Complex direction = direction_of(mode);
    const Complex at_pivot = kTurn * pivot_of(mode);
    for (Index i = 0; i < size_; ++i) {
      left[i] -= times(mode.amplitude, value[i]);
      const Complex along = times(direction, value[i]);
      column[i] += along;
      if (parameters > 1) column[size_ + i] += sense * Complex(-along.imag(), along.real());
      if (parameters < 3 && mode.order == 0) continue;
      const Complex turning = times(mode.amplitude, slope[i] - times(at_pivot, value[i]));
      if (mode.order > 0) {
        columns_[(count_ - 1) * size_ + i] += sense * mode.order * turning;
        continue;
      }
      column[2 * size_ + i] += sense * turning;
      if (parameters > 3) column[3 * size_ + i] += Complex(-turning.imag(), turning.real());
    }
  }

  /// Projects out a constant and a slope, which are orthogonal about the middle.
  void remove_background(Complex* values) const {
    if (background_ == 0) return;
    const auto n = static_cast<double>(size_);
    Complex mean;
    Complex slope;
    double x = (1 - n) / 2;
    for (Index i = 0; i < size_; ++i, x += 1) {
      mean += values[i];
      slope += values[i] * x;
    }
    mean /= n;
    slope *= background_ > 1 ? 12 / (n * (n * n - 1)) : 0;
    x = (1 - n) / 2;
    for (Index i = 0; i < size_; ++i, x += 1) values[i] -= mean + slope * x;
  }

  void move(std::vector<Mode>& modes, const std::vector<double>& steps) const {
    const double* step = steps.data();
    for (Mode& mode : modes) {
      const Index parameters = parameters_of(mode);
      mode.amplitude += direction_of(mode) * Complex(step[0], parameters > 1 ? step[1] : 0);
      if (parameters > 2 || mode.order > 0) {
        // The model is linear over no more than about a mode's own width.
        const double reach = 0.5 + mode.half_width() / 2;
        const double shift =
            mode.order > 0 ? mode.order * steps.back() : std::clamp(step[2], -reach, reach);
        const double widening = parameters > 3 ? std::clamp(step[3], -reach, reach) : 0;
        const double decay = std::max(kLeastDecay, mode.decay + 2 * kPi * widening);
        mode.amplitude *= std::exp(pivot_of(mode) * Complex(decay - mode.decay, -2 * kPi * shift));
        mode.frequency = mode.frequency + shift;
        mode.decay = decay;
      }
      step += parameters;
    }
  }

  void set_errors(std::vector<Mode>& modes, std::vector<double>& scratch) const {
    Index first = 0;
    for (Mode& mode : modes) {
      const Index parameters = parameters_of(mode);
      const auto error = [&](Index i) {
        return i < parameters ? normal_.error(first + i, scratch) : 0;
      };
      const double size = std::max(std::sqrt(power_of(mode.amplitude)), 1e-100);
      mode.errors = {error(2), error(0), error(1) / size, 2 * kPi * error(3)};
      if (mode.order > 0) mode.errors.frequency = mode.order * normal_.error(count_ - 1, scratch);
      mode.errors.phase =
          std::hypot(mode.errors.phase, 2 * kPi * pivot_of(mode) * mode.errors.frequency);
      first += parameters;
    }
  }

  const Observations& observations_;
  Index size_;
  std::vector<Complex> data_;
  int background_;
  Index count_ = 0;               // of parameters
  std::vector<Complex> columns_;  // [parameter][observation], then room for one response
  Normal normal_;
};

}  // namespace

void Observations::add(const Mode& mode, double factor, Complex* values) const {
  std::vector<Complex> response(size());
  const auto add_one = [&](const Mode& one) {
    respond(one, response.data(), nullptr);
    const Complex amplitude = factor * one.amplitude;
    for (std::size_t i = 0; i < response.size(); ++i) values[i] += times(amplitude, response[i]);
  };
  add_one(mode);
  if (shows_mirror(mode)) add_one(mode.mirrored());
}

double energy_of(const Complex* values, Index count) { return dot(values, values, count); }

double fit_modes(const Observations& observations, std::vector<Mode>& modes,
                 std::vector<Complex>& values, const FitOptions& options) {
  return Fitter(observations, values, options.background_terms).run(modes, values, options);
}

}  // namespace dsft
