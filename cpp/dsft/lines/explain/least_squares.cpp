#include "dsft/lines/explain/least_squares.hpp"

#include "dsft/lines/statistics.hpp"

namespace dsft::lines {
namespace {

constexpr Complex kTurn(0, 2 * kPi);

// A step is not worth taking if it would gain less than this many times the noise of one value,
// or than this share of the energy, which is rounding.
constexpr double kNegligibleGain = 0.01;
constexpr double kRoundingShare = 1e-25;

constexpr int kMostSteps = 8;

class BandProblem final : public Problem {
 public:
  BandProblem(const Band& band, const Values& data, const Modes& modes, bool is_linear)
      : parameters(modes, is_linear, [&](const Mode& mode) { return band.shows_mirror(mode); }),
        band_(band),
        size_(band.size()),
        data_(data),
        is_linear_(is_linear) {}

  const Parameters parameters;
  Values left;  // by the modes that were adopted

  double try_out(const Modes& modes) override {
    columns_.assign((parameters.count() + 2) * size_, 0.0);
    tried_ = data_;
    for (std::size_t i = 0; i < modes.size(); ++i) {
      add_columns(modes[i], 1, parameters[i]);
      if (band_.shows_mirror(modes[i])) add_columns(modes[i].mirrored(), -1, parameters[i]);
    }
    return energy_of(tried_);
  }

  std::vector<double> adopt(Normal& normal) override {
    const Index count = parameters.count();
    left.swap(tried_);
    normal.form(band_.kernels, columns_.data(), count, size_);
    std::vector<double> gradient(count);
    band_.kernels.real_products(left.data(), columns_.data(), count, size_, gradient.data());
    return gradient;
  }

  void subtract(const std::vector<double>& step) {
    for (Index j = 0; j < parameters.count(); ++j) {
      for (Index i = 0; i < size_; ++i) left[i] -= columns_[j * size_ + i] * step[j];
    }
  }

 private:
  /// In a mirror image, whose `sense` is -1, the phase and the frequency run the other way.
  void add_columns(const Mode& mode, double sense, const Parameters::Columns& where) {
    Complex* const value = &columns_[parameters.count() * size_];
    Complex* const slope = value + size_;
    Complex* const column = &columns_[where.first * size_];
    band_.respond(mode, value, is_linear_ ? nullptr : slope);
    band_.remove_background(value);
    if (!is_linear_) band_.remove_background(slope);
    const Complex direction = direction_of(mode);
    const Complex at_pivot = kTurn * pivot_of(mode);
    const double pace = sense * std::max(1, mode.order);
    for (Index i = 0; i < size_; ++i) {
      tried_[i] -= times(mode.amplitude, value[i]);
      const Complex along = times(direction, value[i]);
      column[i] += along;
      if (where.own > 1) column[size_ + i] += sense * Complex(-along.imag(), along.real());
      if (where.frequency < 0) continue;
      const Complex turning = times(mode.amplitude, slope[i] - times(at_pivot, value[i]));
      columns_[where.frequency * size_ + i] += pace * turning;
      if (where.own > 3) column[3 * size_ + i] += Complex(-turning.imag(), turning.real());
    }
  }

  const Band& band_;
  Index size_;
  const Values& data_;
  bool is_linear_;
  Values columns_;  // [parameter][observation], then room for one response
  Values tried_;
};

}  // namespace

Index parameters_of(const Band& band, const Mode& mode) {
  return Parameters::own_parameters(mode, mode.is_pinned && band.shows_mirror(mode));
}

Values polish(const Band& band, const Values& data, Modes& modes, int patience) {
  BandProblem problem(band, data, modes, false);
  descend(problem, problem.parameters, modes,
          {patience * kMostSteps, kNegligibleGain / static_cast<double>(band.size()),
           kRoundingShare * energy_of(data)});
  return std::move(problem.left);
}

Values solve_amplitudes(const Band& band, const Values& data, Modes& modes) {
  BandProblem problem(band, data, modes, true);
  Normal normal;
  problem.try_out(modes);
  std::vector<double> step = problem.adopt(normal);
  normal.factor(kLeastDamping);
  normal.solve(step);
  problem.parameters.move(modes, step);
  problem.parameters.set_errors(modes, normal);
  problem.subtract(step);
  return std::move(problem.left);
}

}  // namespace dsft::lines
