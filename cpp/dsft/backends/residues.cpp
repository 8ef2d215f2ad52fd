#include "dsft/backends/residues.hpp"

#include <algorithm>
#include <numeric>

#include "dsft/backends/grids.hpp"
#include "dsft/dft/batch_dft.hpp"

namespace dsft {
namespace {

constexpr Index kCandidatesPerTask = 512;

/// The DFT of length modulus * small, unnormalised, as [W mod small][W mod modulus][column].
struct Grid {
  Index modulus = 0;
  Index small = 1;
  Buffer<Complex> values;
};

double median(std::vector<double>& values) {
  const auto middle = values.begin() + static_cast<Index>(values.size() / 2);
  std::nth_element(values.begin(), middle, values.end());
  return values.size() % 2 == 1 ? *middle
                                : (*middle + *std::max_element(values.begin(), middle)) / 2;
}

using Two = double __attribute__((vector_size(16)));

/// For two buckets, the row that is closest to `rows` times each. Vectors keep it free of branches.
Two closest_rows(const Complex* buckets, const Complex* fine, Index rows, Index stride) {
  const Two real = Two{buckets[0].real(), buckets[1].real()} * static_cast<double>(rows);
  const Two imag = Two{buckets[0].imag(), buckets[1].imag()} * static_cast<double>(rows);
  Two least = {kInfinity, kInfinity};
  Two closest = {};
  for (Two row = {}; rows-- > 0; row += 1, fine += stride) {
    const Two across = Two{fine[0].real(), fine[1].real()} - real;
    const Two up = Two{fine[0].imag(), fine[1].imag()} - imag;
    const Two distance = across * across + up * up;
    closest = distance < least ? row : closest;
    least = distance < least ? distance : least;
  }
  return closest;
}

/// Fresh memory costs as much as the transforms in it.
struct Spares final : Workspace::Part {
  std::vector<Buffer<Complex>> buffers;

  Buffer<Complex> take() {
    if (buffers.empty()) return {};
    Buffer<Complex> buffer = std::move(buffers.back());
    buffers.pop_back();
    return buffer;
  }
  [[nodiscard]] Index bytes() const override {
    Index total = 0;
    for (const Buffer<Complex>& buffer : buffers) total += buffer.bytes();
    return total;
  }
};

class Run {
 public:
  Run(Context& context, Sampler& sampler, const ResidueParameters& parameters, Point origin)
      : context_(context),
        sampler_(sampler),
        parameters_(parameters),
        origin_(origin),
        columns_(sampler.columns()),
        candidates_(sampler.functions()) {}

  /// Names one frequency for each bucket of this modulus.
  void identify(Index modulus, int depth) {
    const Index size = modulus * columns_;
    Grid plain{modulus, 1, spares_.take()};
    sample_grids(context_, sampler_, modulus, {origin_},
                 plain.values.reserve(size + kPack * columns_));

    const auto smalls = parameters_.small_primes.begin();
    const Index product = std::accumulate(smalls, smalls + depth, modulus, std::multiplies<>());
    frequencies_.resize(size);
    const Index unit = crt_unit(modulus, product);
    for (Index h = 0, sum = 0; h < modulus; ++h, sum = add_mod(sum, unit, product)) {
      std::fill_n(&frequencies_[h * columns_], columns_, sum);
    }
    for (int i = 0; i < depth; ++i) {
      Grid fine{modulus, smalls[i], spares_.take()};
      refine(plain, fine);
      add_residues(plain, fine, product);
      put_away(std::move(fine), i < parameters_.fine_grids);
    }

    for (int function = 0; function < sampler_.functions(); ++function) {
      const Index lowest = sampler_.lowest(function);
      const Index shift = mod(-lowest, product);
      for (Index i = function; i < size; i += columns_) {
        const Index above = add_mod(frequencies_[i], shift, product);
        if (above < sampler_.bandwidth() && plain.values[i] != 0.0 &&
            sampler_.wants(function, lowest + above))
          candidates_[function].push_back(lowest + above);
      }
    }
    put_away(std::move(plain), parameters_.fine_grids == 0);
  }

  Terms elect_and_estimate() {
    Terms terms(sampler_.functions());
    const bool large = static_cast<Index>(candidates_[0].size()) >= kTaskValues;
    context_.team.run(sampler_.functions(), large, [&](Index function, int) {
      std::vector<Index>& named = candidates_[function];
      std::sort(named.begin(), named.end());
      for (auto first = named.begin(), end = first; first != named.end(); first = end) {
        end =
            std::find_if(first, named.end(), [&](Index frequency) { return frequency != *first; });
        if (end - first >= parameters_.votes) terms[function].push_back({*first, 0});
      }
    });
    for (int function = 0; function < sampler_.functions(); ++function) {
      const auto count = static_cast<Index>(terms[function].size());
      context_.team.run(ceil_div(count, kCandidatesPerTask), large, [&](Index task, int) {
        const Index first = task * kCandidatesPerTask;
        estimate(function, &terms[function][first], std::min(kCandidatesPerTask, count - first));
      });
    }
    for (Grid& grid : grids_) put_away(std::move(grid), false);
    return terms;
  }

 private:
  void put_away(Grid grid, bool is_kept) {
    if (is_kept) {
      grids_.push_back(std::move(grid));
    } else {
      spares_.buffers.push_back(std::move(grid.values));
    }
  }

  /// The number that is 1 mod `prime` and 0 mod the other factors of `product`.
  static Index crt_unit(Index prime, Index product) {
    return product / prime * inverse_mod(product / prime, prime);
  }

  /// The finer grid is `small` shifts of the plain one, with a DFT across them (Good and Thomas).
  void refine(const Grid& plain, Grid& fine) {
    const Index size = plain.modulus * columns_;
    const Index small = fine.small;
    std::copy_n(plain.values.data(), size, fine.values.reserve(small * size + kPack * columns_));
    std::vector<Point> offsets;
    for (Index shift = 1; shift < small; ++shift)
      offsets.push_back(origin_ + point_at(shift, small));
    sample_grids(context_, sampler_, plain.modulus, offsets, &fine.values[size]);
    transform_columns(context_, fine.values.data(), small, size);
  }

  void add_residues(const Grid& plain, const Grid& fine, Index product) {
    const Index size = plain.modulus * columns_;
    const Index unit = crt_unit(fine.small, product);
    std::vector<Index> multiples(fine.small);
    for (Index r = 1; r < fine.small; ++r) multiples[r] = add_mod(multiples[r - 1], unit, product);

    context_.team.run(
        ceil_div(size, kTaskValues), size * fine.small >= kSharedValues, [&](Index task, int) {
          for (Index i = task * kTaskValues; i < std::min(size, (task + 1) * kTaskValues); i += 2) {
            const Two rows = closest_rows(&plain.values[i], &fine.values[i], fine.small, size);
            for (Index j = 0; j < 2; ++j)
              frequencies_[i + j] =
                  add_mod(frequencies_[i + j], multiples[static_cast<Index>(rows[j])], product);
          }
        });
  }

  void estimate(int function, Tone* terms, Index count) const {
    std::vector<double> reals(grids_.size());
    std::vector<double> imags(grids_.size());
    for (Tone* term = terms; term < terms + count; ++term) {
      for (std::size_t g = 0; g < grids_.size(); ++g) {
        const Grid& grid = grids_[g];
        const Index row =
            mod(term->index, grid.small) * grid.modulus + mod(term->index, grid.modulus);
        const Complex reading =
            grid.values[row * columns_ + function] / static_cast<double>(grid.modulus * grid.small);
        reals[g] = reading.real();
        imags[g] = reading.imag();
      }
      term->value = Complex(median(reals), median(imags)) * wave(-term->index, origin_);
    }
  }

  Context& context_;
  Spares& spares_ = context_.workspace.part<Spares>();
  Sampler& sampler_;
  const ResidueParameters& parameters_;
  Point origin_;
  Index columns_;
  std::vector<Grid> grids_;                     // kept for the coefficients
  std::vector<Index> frequencies_;              // [bucket][column], as the residues come in
  std::vector<std::vector<Index>> candidates_;  // [function]
};

}  // namespace

Terms ResidueBackend::run(Context& context, Sampler& sampler, Index /*sparsity*/, Random& random,
                          bool& /*ran_out*/) const {
  const auto pool = static_cast<Index>(parameters_.moduli.size());
  const bool is_random = parameters_.draws < pool;
  std::vector<Index> order(pool);
  std::iota(order.begin(), order.end(), 0);

  Run run(context, sampler, parameters_, is_random ? static_cast<Point>(random.next()) << 64 : 0);
  for (Index j = 0; j < std::min(pool, parameters_.draws); ++j) {
    context.team.poll();
    if (is_random) std::swap(order[j], order[j + random.below(pool - j)]);
    run.identify(parameters_.moduli[order[j]], parameters_.depths[order[j]]);
  }
  return run.elect_and_estimate();
}

}  // namespace dsft
