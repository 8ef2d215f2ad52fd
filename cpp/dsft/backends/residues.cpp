#include "dsft/backends/residues.hpp"

#include <algorithm>
#include <numeric>

#include "dsft/backends/grids.hpp"
#include "dsft/dft/batch_dft.hpp"

namespace dsft {
namespace {

constexpr Index kCandidatesPerTask = 512;

// At so many times the usual power of an empty bucket, a reading's miss is a collision.
constexpr double kCollision = 16;
constexpr Index kBucketsForNoise = 128;

/// The DFT of length modulus * small, unnormalised, as [W mod small][W mod modulus][column].
struct Grid {
  Index modulus = 0;
  Index small = 1;
  Buffer<Complex> values;

  [[nodiscard]] double nodes() const { return static_cast<double>(modulus * small); }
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

    const auto smalls = parameters_.smalls.begin();
    const Index product = std::accumulate(smalls, smalls + depth, modulus, std::multiplies<>());
    frequencies_.resize(size);
    const Index unit = crt_unit(modulus, product);
    for (Index h = 0, sum = 0; h < modulus; ++h, sum = add_mod(sum, unit, product)) {
      std::fill_n(&frequencies_[h * columns_], columns_, sum);
    }
    finest_.push_back(grids_.size());
    for (int i = 0; i < depth; ++i) {
      Grid fine{modulus, smalls[i], spares_.take()};
      refine(plain, fine);
      add_residues(plain, fine, product);
      put_away(std::move(fine), parameters_.is_gfft);
    }

    for (int function = 0; function < sampler_.functions(); ++function) {
      // What lies beyond gets a false name, and another from each modulus.
      const auto [first, end] = sampler_.wanted(function);
      const Index shift = mod(-first, product);
      for (Index i = function; i < size; i += columns_) {
        const Index above = add_mod(frequencies_[i], shift, product);
        if (above < end - first && plain.values[i] != 0.0)
          candidates_[function].push_back({first + above, finest_.back()});
      }
    }
    grids_.push_back(std::move(plain));
  }

  Terms elect_and_estimate() {
    Terms terms(sampler_.functions());
    const bool large = static_cast<Index>(candidates_[0].size()) >= kTaskValues;
    context_.team.run(sampler_.functions(), large, [&](Index function, int) {
      std::vector<Index> named;
      for (const Candidate& each : candidates_[function]) {
        if (!parameters_.is_gfft || is_borne_out(each, function)) named.push_back(each.frequency);
      }
      std::sort(named.begin(), named.end());
      const Index needed = parameters_.is_gfft ? 1 : parameters_.votes;
      for (auto first = named.begin(), end = first; first != named.end(); first = end) {
        end = std::upper_bound(first, named.end(), *first);
        if (end - first >= needed) terms[function].push_back({*first, 0});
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
  struct Candidate {
    Index frequency;
    std::size_t grid;  // the finest of the modulus that named it
  };

  [[nodiscard]] Complex reading(const Grid& grid, Index frequency, Index function) const {
    const Index row = mod(frequency, grid.small) * grid.modulus + mod(frequency, grid.modulus);
    return grid.values[row * columns_ + function] * (1 / grid.nodes());
  }

  /// Whether enough moduli show it at about the same value.
  [[nodiscard]] bool is_borne_out(const Candidate& candidate, Index function) const {
    const Complex own = reading(grids_[candidate.grid], candidate.frequency, function);
    Index spare = static_cast<Index>(finest_.size()) - parameters_.votes;
    for (const std::size_t grid : finest_) {
      if (grid == candidate.grid) continue;
      const Complex other = reading(grids_[grid], candidate.frequency, function);
      if (4 * power_of(other - own) > power_of(own) && spare-- == 0) return false;
    }
    return true;
  }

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
    const Index* rows = input_rows(context_, small);
    std::vector<Point> offsets(small - 1);
    for (Index shift = 1; shift < small; ++shift)
      offsets[(rows == nullptr ? shift : rows[shift]) - 1] = origin_ + point_at(shift, small);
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
    std::vector<Complex> readings(grids_.size());
    std::vector<double> reals;
    std::vector<double> imags;
    const double noise = parameters_.is_gfft ? noise_of(function) : 0;
    for (Tone* term = terms; term < terms + count; ++term) {
      for (std::size_t g = 0; g < grids_.size(); ++g)
        readings[g] = reading(grids_[g], term->index, function);
      reals.clear();
      imags.clear();
      for (const std::size_t first : finest_) {
        for (std::size_t g = first; g <= first + (parameters_.is_gfft ? 1 : 0); ++g) {
          reals.push_back(readings[g].real());
          imags.push_back(readings[g].imag());
        }
      }
      Complex value(median(reals), median(imags));
      if (parameters_.is_gfft) value = mean_without_collisions(value, readings, noise);
      term->value = value * wave(-term->index, origin_);
    }
  }

  /// The usual power of a reading, times its grid's nodes. Most buckets of a fine grid are empty.
  [[nodiscard]] double noise_of(int function) const {
    const Grid& grid = grids_[0];
    std::vector<double> powers(std::min(kBucketsForNoise, grid.modulus * grid.small));
    for (std::size_t i = 0; i < powers.size(); ++i)
      powers[i] = power_of(reading(grid, static_cast<Index>(i), function));
    return median(powers) * grid.nodes();
  }

  /// That knows far more than a median. If even the median has collided, readings that agree lead.
  [[nodiscard]] Complex mean_without_collisions(Complex middle,
                                                const std::vector<Complex>& readings,
                                                double noise) const {
    const auto sums_near = [&](Complex centre) {
      std::pair<double, Complex> sums;
      double near = 0;  // of a modulus's grids
      for (std::size_t g = 0; g < grids_.size(); ++g) {
        const double nodes = grids_[g].nodes();
        const bool is_near = power_of(readings[g] - centre) * nodes <= kCollision * noise;
        // The plain grid comes last. Its nodes are in each of the others, and should count once.
        const bool is_plain = grids_[g].small == 1;
        const double weight = is_near ? nodes * (is_plain ? 1 - near : 1) : 0;
        near = is_plain ? 0 : near + (is_near ? 1 : 0);
        sums.first += weight;
        sums.second += weight * readings[g];
      }
      return sums;
    };
    const double least = 1.5 * grids_[0].nodes();
    auto best = sums_near(middle);
    for (std::size_t g = 0; best.first < 2 * least && g < grids_.size(); ++g) {
      if (const auto sums = sums_near(readings[g]); sums.first > best.first) best = sums;
    }
    return best.first > least ? best.second / best.first : middle;
  }

  Context& context_;
  Spares& spares_ = context_.workspace.part<Spares>();
  Sampler& sampler_;
  const ResidueParameters& parameters_;
  Point origin_;
  Index columns_;
  std::vector<Grid> grids_;                         // kept for the coefficients
  std::vector<Index> frequencies_;                  // [bucket][column], as the residues come in
  std::vector<std::size_t> finest_;                 // of each modulus, among those
  std::vector<std::vector<Candidate>> candidates_;  // [function]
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
