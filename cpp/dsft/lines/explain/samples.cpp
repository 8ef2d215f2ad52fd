#include "dsft/lines/explain/samples.hpp"

#include <array>
#include <numeric>

namespace dsft::lines {
namespace {

constexpr Index kPiece = 128;
using Row = std::array<double, kPiece>;

// A column with less than this share of a wave's energy is rounding, as is a sine at Nyquist.
constexpr double kLeastSeen = 1e-14;

Parameters parameters_for(const Modes& modes, bool is_real, bool is_linear) {
  return {modes, is_linear,
          [&](const Mode& mode) { return is_real && mode.frequency.value() == 0; }};
}

/// What is left comes after the parameters' columns, so its products are the gradient and energy.
Index side_for(const Parameters& parameters) { return round_up(parameters.count() + 1, kPack); }

/// A few of the samples. The last piece is padded.
class Piece {
 public:
  Piece(Context& context, const Samples& samples) : context_(context), samples_(samples) {}

  Index first = 0;
  Index size = 0;
  Row times{};
  Row real{};  // of the last mode that was asked for
  Row imag{};

  bool next() {
    first += size;
    size = std::min(kPiece, samples_.count - first);
    if (first % kSharedValues == 0) context_.team.poll();
    std::copy_n(samples_.times + first, size, times.data());
    return size > 0;
  }

  /// Finds the mode at a size of 1.
  void respond(const Mode& mode, double angle) {
    const double to_middle =
        (static_cast<double>(mod(mode.frequency.bin, 2)) + mode.frequency.offset) / 2;
    if (mode.frequency.value() == 0) {
      const Complex direction = direction_of(mode);
      real.fill(direction.real());
      imag.fill(direction.imag());
    } else {
      context_.kernels.waves_at(mode.frequency.value(), to_middle + angle / (2 * kPi), times.data(),
                                kPiece, real.data(), imag.data());
    }
    for (Index i = 0; (mode.decay != 0 || mode.group >= 0) && i < size; ++i) {
      const int group = samples_.groups == nullptr ? 0 : samples_.groups[first + i];
      double factor = mode.group < 0 || mode.group == group ? 1 : 0;
      if (mode.decay != 0) factor *= std::exp(-mode.decay * (times[i] + 0.5));
      real[i] *= factor;
      imag[i] *= factor;
    }
  }

 private:
  Context& context_;
  const Samples& samples_;
};

std::vector<double> angles_of(const Modes& modes) {
  std::vector<double> angles;
  for (const Mode& mode : modes) angles.push_back(std::arg(direction_of(mode)));
  return angles;
}

/// Sums the products of the parameters' columns, weighted by the inverse of the noise's covariance.
class Products {
 public:
  Products(Context& context, const Samples& samples, const Parameters& parameters, double* sums)
      : kernels_(context.kernels),
        samples_(samples),
        parameters_(parameters),
        piece_(context, samples),
        parts_(samples.is_real ? 1 : 2),
        width_(parts_ * kPiece),
        side_(side_for(parameters)),
        rows_(side_ * width_),
        clusters_(samples.shared > 0 ? rows_.size() : 0),
        sums_(sums) {}

  /// Unless it is null, `left` gets what the modes leave.
  void add(const Modes& modes, double* left) {
    const std::vector<double> angles = angles_of(modes);
    double* const rest = row(parameters_.count());
    while (piece_.next()) {
      const Index at = parts_ * piece_.first;
      for (Index part = 0; part < parts_; ++part) {
        for (Index i = 0; i < piece_.size; ++i)
          rest[part * kPiece + i] = samples_.values[at + parts_ * i + part];
      }
      for (std::size_t i = 0; i < modes.size(); ++i) {
        if (parameters_[i].frequency >= 0 && modes[i].order > 0)
          std::fill_n(row(parameters_[i].frequency), width_, 0);
      }
      for (std::size_t i = 0; i < modes.size(); ++i) {
        piece_.respond(modes[i], angles[i]);
        write_columns(modes[i], parameters_[i], 0, piece_.real, piece_.imag, -1);
        if (!samples_.is_real)
          write_columns(modes[i], parameters_[i], kPiece, piece_.imag, piece_.real, 1);
      }
      for (Index part = 0; part < parts_ && left != nullptr; ++part) {
        for (Index i = 0; i < piece_.size; ++i)
          left[at + parts_ * i + part] = rest[part * kPiece + i];
      }
      if (samples_.shared > 0) add_to_clusters();
      if (samples_.weights != nullptr || piece_.size < kPiece) weigh();
      kernels_.add_products(rows_.data(), side_, width_, 1, sums_);
    }
    if (closed_ > 0) take_out_clusters();
  }

 private:
  double* row(Index number) { return &rows_[number * width_]; }

  [[nodiscard]] double weight(Index i) const {
    return samples_.weights == nullptr ? 1 : samples_.weights[piece_.first + i];
  }

  /// For one part of a wave. A quarter turn makes it `sign` times the `other` part.
  void write_columns(const Mode& mode, const Parameters::Columns& where, Index at, const Row& part,
                     const Row& other, double sign) {
    const double size = std::sqrt(power_of(mode.amplitude));
    double* const rest = row(parameters_.count()) + at;
    double* const column = row(where.first) + at;
    for (Index i = 0; i < kPiece; ++i) rest[i] -= size * part[i];
    std::copy(part.begin(), part.end(), column);
    if (where.own < 2) return;
    for (Index i = 0; i < kPiece; ++i) column[width_ + i] = sign * other[i];
    if (where.frequency < 0) return;
    double* const turning = row(where.frequency) + at;
    const double pivot = pivot_of(mode) - 0.5;
    const double pace = 2 * kPi * size * std::max(1, mode.order) * sign;
    if (mode.order == 0) std::fill_n(turning, kPiece, 0);
    for (Index i = 0; i < kPiece; ++i) turning[i] += pace * (piece_.times[i] - pivot) * other[i];
    for (Index i = 0; where.own > 3 && i < kPiece; ++i)
      column[3 * width_ + i] = 2 * kPi * size * (pivot - piece_.times[i]) * part[i];
  }

  void weigh() {
    Row roots{};
    for (Index i = 0; i < piece_.size; ++i) roots[i] = std::sqrt(weight(i));
    for (Index at = 0; at < side_ * width_; at += kPiece) {
      for (Index i = 0; i < kPiece; ++i) rows_[at + i] *= roots[i];
    }
  }

  /// By Sherman and Morrison, shared noise takes a part of each cluster's sum out of the products.
  void add_to_clusters() {
    for (Index i = 0; i < piece_.size; ++i) {
      const Index sample = piece_.first + i;
      cluster_weight_ += weight(i);
      for (Index at = 0; at < side_ * width_; at += kPiece)
        clusters_[at + closed_] += weight(i) * rows_[at + i];
      if (sample + 1 < samples_.count && samples_.clusters[sample + 1] == samples_.clusters[sample])
        continue;
      const double root = 1 / std::sqrt(1 / samples_.shared + cluster_weight_);
      for (Index at = 0; at < side_ * width_; at += kPiece) clusters_[at + closed_] *= root;
      cluster_weight_ = 0;
      if (++closed_ == kPiece) take_out_clusters();
    }
  }

  void take_out_clusters() {
    kernels_.add_products(clusters_.data(), side_, width_, -1, sums_);
    std::fill(clusters_.begin(), clusters_.end(), 0);
    closed_ = 0;
  }

  const Kernels& kernels_;
  const Samples& samples_;
  const Parameters& parameters_;
  Piece piece_;
  Index parts_;
  Index width_;
  Index side_;
  std::vector<double> rows_;      // [column][part][sample]
  std::vector<double> clusters_;  // [column][part][cluster]
  Index closed_ = 0;
  double cluster_weight_ = 0;
  double* sums_;
};

/// Returns the gradient.
std::vector<double> form(const double* sums, const Parameters& parameters, double weight,
                         double shared, Normal& normal) {
  const Index side = side_for(parameters);
  const Index count = parameters.count();
  normal.form(count, [&](Index i, double* row) {
    std::copy_n(sums + i * side, i + 1, row);
    row[i] *= 1 + kLeastSeen * shared * weight;  // covers the rounding of what clusters took out
    if (parameters.is_of_an_amplitude(i) && row[i] < kLeastSeen * weight) row[i] = 0;
  });
  return {sums + count * side, sums + count * side + count};
}

class SamplesProblem final : public Problem {
 public:
  SamplesProblem(Context& context, const Samples& samples, const Modes& modes, double* left)
      : parameters(parameters_for(modes, samples.is_real, false)),
        context_(context),
        samples_(samples),
        left_(left) {}

  const Parameters parameters;
  bool is_adopted = false;

  double try_out(const Modes& modes) override {
    const Index side = side_for(parameters);
    sums_.assign(side * side, 0);
    Products(context_, samples_, parameters, sums_.data()).add(modes, left_);
    is_adopted = false;
    return std::max(sums_[parameters.count() * (side + 1)], 0.0);  // a NaN stays one
  }

  std::vector<double> adopt(Normal& normal) override {
    is_adopted = true;
    const double weight =
        samples_.weights == nullptr
            ? static_cast<double>(samples_.count)
            : std::accumulate(samples_.weights, samples_.weights + samples_.count, 0.0);
    return form(sums_.data(), parameters, weight, samples_.shared, normal);
  }

 private:
  Context& context_;
  const Samples& samples_;
  double* left_;
  std::vector<double> sums_;
};

}  // namespace

void add_modes(Context& context, const Samples& samples, const Modes& modes, double* values) {
  const std::vector<double> angles = angles_of(modes);
  for (Piece piece(context, samples); piece.next();) {
    double* const out = values + piece.first * (samples.is_real ? 1 : 2);
    for (std::size_t m = 0; m < modes.size(); ++m) {
      piece.respond(modes[m], angles[m]);
      const double size = std::sqrt(power_of(modes[m].amplitude));
      for (Index i = 0; samples.is_real && i < piece.size; ++i) out[i] += size * piece.real[i];
      for (Index i = 0; !samples.is_real && i < piece.size; ++i) {
        out[2 * i] += size * piece.real[i];
        out[2 * i + 1] += size * piece.imag[i];
      }
    }
  }
}

double polish(Context& context, const Samples& samples, Modes& modes, Patience patience,
              double* left) {
  SamplesProblem problem(context, samples, modes, left);
  const double energy = descend(problem, problem.parameters, modes, patience);
  if (!problem.is_adopted) problem.try_out(modes);
  return energy;
}

Index side_of_sums(const Modes& modes, bool is_real) {
  return side_for(parameters_for(modes, is_real, true));
}

void add_sums(Context& context, const Samples& samples, const Modes& modes, double* sums) {
  const Parameters parameters = parameters_for(modes, samples.is_real, true);
  Products(context, samples, parameters, sums).add(modes, nullptr);
}

void solve_amplitudes(const double* sums, double weight, bool is_real, Modes& modes) {
  const Parameters parameters = parameters_for(modes, is_real, true);
  Normal normal;
  std::vector<double> step = form(sums, parameters, weight, 0, normal);
  normal.factor(kLeastDamping);
  normal.solve(step);
  parameters.move(modes, step);
  parameters.set_errors(modes, normal);
}

}  // namespace dsft::lines
