#include "dsft/lines/explain/pencil.hpp"

#include "dsft/lines/statistics.hpp"

namespace dsft::lines {
namespace {

// The differences of a band's background have one term less.
constexpr Index kSmoothTerms = kBackgroundTerms - 1;

// The matrix has this many times the energy of the bins: the sum of 1 / k^2 over odd k.
constexpr double kGain = kPi * kPi / 4;

/// Rotates two rows, or columns, of a square matrix so that (a, b) would become (r, 0).
struct Rotation {
  Complex c = 1;
  Complex s;

  static Rotation of(Complex a, Complex b) {
    const double size = std::sqrt(power_of(a) + power_of(b));
    return size > 0 ? Rotation{a / size, b / size} : Rotation{};
  }
  void rows(Complex* upper, Complex* lower, Index count) const {
    for (Index i = 0; i < count; ++i)
      lower[i] =
          times(c, lower[i]) - times(s, std::exchange(upper[i], times(std::conj(c), upper[i]) +
                                                                    times(std::conj(s), lower[i])));
  }
  void columns(Complex* left, Index count, Index stride) const {
    for (Complex* x = left; x < left + count * stride; x += stride)
      x[1] = times(std::conj(c), x[1]) -
             times(std::conj(s), std::exchange(x[0], times(c, x[0]) + times(s, x[1])));
  }
};

/// By the QR algorithm with Wilkinson's shifts, after a reduction to Hessenberg form.
Values eigenvalues_of(Values matrix, Index n) {
  const auto at = [&](Index row, Index column) -> Complex& { return matrix[row * n + column]; };
  for (Index column = 0; column + 2 < n; ++column) {
    for (Index row = n - 2; row > column; --row) {
      const Rotation rotation = Rotation::of(at(row, column), at(row + 1, column));
      rotation.rows(&at(row, column), &at(row + 1, column), n - column);
      rotation.columns(&at(0, row), n, n);
    }
  }
  Values values;
  std::vector<Rotation> rotations(n);
  for (Index last = n - 1, steps = 0; last >= 0; ++steps) {
    if (last == 0 || power_of(at(last, last - 1)) < 1e-8 || steps > 30 * n) {
      values.push_back(at(last, last));
      --last;
      continue;
    }
    const Complex half = (at(last - 1, last - 1) - at(last, last)) / 2.0;
    const Complex root = std::sqrt(half * half + at(last, last - 1) * at(last - 1, last));
    const Complex shift =
        at(last, last) + half - (power_of(half - root) < power_of(half + root) ? root : -root);
    for (Index i = 0; i <= last; ++i) at(i, i) -= shift;
    for (Index i = 0; i < last; ++i) {
      rotations[i] = Rotation::of(at(i, i), at(i + 1, i));
      rotations[i].rows(&at(i, i), &at(i + 1, i), last + 1 - i);
    }
    for (Index i = 0; i < last; ++i) rotations[i].columns(&at(0, i), i + 2, n);
    for (Index i = 0; i <= last; ++i) at(i, i) += shift;
  }
  return values;
}

/// The matrix by which multiplying with the bin's number acts on an orthonormal basis, in least
/// squares. What that adds of the next polynomial is left free.
Values shift_matrix(const std::vector<Values>& basis, Values free) {
  const auto rank = static_cast<Index>(basis.size());
  const auto size = static_cast<Index>(free.size());
  Values overlaps;
  for (const Values& vector : basis) overlaps.push_back(dot(vector.data(), free.data(), size));
  for (Index j = 0; j < rank; ++j) {
    for (Index i = 0; i < size; ++i) free[i] -= times(overlaps[j], basis[j][i]);
  }
  Values matrix(rank * rank);
  for (Index column = 0; column < rank; ++column) {
    Values shifted = basis[column];
    for (Index i = 0; i < size; ++i) shifted[i] *= static_cast<double>(2 * i);
    const Complex share = dot(free.data(), shifted.data(), size) / (energy_of(free) + 1e-12);
    for (Index row = 0; row < rank; ++row)
      matrix[row * rank + column] =
          dot(basis[row].data(), shifted.data(), size) - share * overlaps[row];
  }
  return matrix;
}

/// The Loewner matrix, [even bin][odd bin], in single precision and in two parts for the vector
/// units.
class Loewner {
 public:
  Loewner(const Values& bins, Index rows, double unit)
      : count_(static_cast<Index>(bins.size()) / rows),
        width_(rows * (count_ / 2)),
        energies_(width_) {
    for (Index even = 0; even < count_; even += 2) {
      for (const Complex* row = bins.data(); row < bins.data() + bins.size(); row += count_) {
        for (Index odd = 1; odd < count_; odd += 2) {
          const Complex entry = (row[even] - row[odd]) * (unit / static_cast<double>(even - odd));
          real_.push_back(static_cast<float>(entry.real()));
          imag_.push_back(static_cast<float>(entry.imag()));
        }
      }
    }
  }

  /// Takes a unit vector out of every column, and returns the energy that is left.
  double deflate(const Values& vector) {
    std::vector<float> shares(2 * width_);
    float* __restrict share_real = shares.data();
    float* __restrict share_imag = share_real + width_;
    float* __restrict energies = energies_.data();
    std::fill_n(energies, width_, 0.0F);
    for (int pass = 0; pass < 2; ++pass) {
      for (std::size_t i = 0; i < vector.size(); ++i) {
        const auto a = static_cast<float>(vector[i].real());
        const auto b = static_cast<float>(vector[i].imag());
        float* __restrict real = &real_[i * width_];
        float* __restrict imag = &imag_[i * width_];
        for (Index j = 0, n = pass == 0 ? width_ : 0; j < n; ++j) {
          share_real[j] += a * real[j] + b * imag[j];
          share_imag[j] += a * imag[j] - b * real[j];
        }
        for (Index j = 0, n = pass == 1 ? width_ : 0; j < n; ++j) {
          real[j] -= a * share_real[j] - b * share_imag[j];
          imag[j] -= a * share_imag[j] + b * share_real[j];
          energies[j] += real[j] * real[j] + imag[j] * imag[j];
        }
      }
    }
    return sum_of(energies, width_);
  }

  [[nodiscard]] Values largest_column() const {
    Values column;
    for (auto i = static_cast<std::size_t>(std::max_element(energies_.begin(), energies_.end()) -
                                           energies_.begin());
         i < real_.size(); i += width_)
      column.emplace_back(real_[i], imag_[i]);
    return column;
  }

 private:
  Index count_;
  Index width_;
  std::vector<float> real_;
  std::vector<float> imag_;
  std::vector<float> energies_;
};

}  // namespace

Complex tallest_pole(const Values& bins, Index rows) {
  const Index count = static_cast<Index>(bins.size()) / rows;
  Complex pole;
  double tallest = 0;
  for (Index k = 1; k + 1 < count; ++k) {
    double height = 0;
    Complex skew;
    for (const Complex* x = &bins[k]; x < bins.data() + bins.size(); x += count) {
      const Complex curve = 2.0 * x[0] - x[-1] - x[1];
      height += power_of(curve);
      skew += times(x[-1] - x[1], std::conj(curve));
    }
    if (height > tallest) pole = static_cast<double>(k) + skew / (tallest = height);
  }
  return pole;
}

Values pencil_poles(const Values& bins, Index rows, double noise, double misfit) {
  const Index size = (static_cast<Index>(bins.size()) / rows + 1) / 2;
  // With more modes than this, half the values would go into their parameters.
  const Index most = std::min(size / 2, (size - kSmoothTerms) * 3 / 4);
  if (most < 1 || !(misfit > 0)) return {};
  Loewner matrix(bins, rows, 1 / std::sqrt(kGain * misfit));
  const auto shapes = polynomials(size, kSmoothTerms + 1);
  for (Index i = 0; i < kSmoothTerms; ++i)
    matrix.deflate({&shapes[i * size], &shapes[(i + 1) * size]});
  // A column of noise has two bins' worth in each of about four entries.
  const double loudest_noise =
      2 * noise / misfit * (1 + std::log(static_cast<double>(rows * size) / 0.01) / 2);
  // Gram-Schmidt, on the largest column that is left.
  std::vector<Values> basis;
  for (double left = HUGE_VAL; left > 1;) {
    Values column = matrix.largest_column();
    const double energy = energy_of(column);
    if (!(energy > (basis.empty() ? 0 : loudest_noise))) break;
    if (static_cast<Index>(basis.size()) == most) return {};
    for (Complex& value : column) value /= std::sqrt(energy);
    left = matrix.deflate(basis.emplace_back(std::move(column)));
  }
  return eigenvalues_of(shift_matrix(basis, {shapes.end() - size, shapes.end()}),
                        static_cast<Index>(basis.size()));
}

}  // namespace dsft::lines
