#include "dsft/backends/clw.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "dsft/backends/grids.hpp"
#include "dsft/core/index_map.hpp"
#include "dsft/core/primes.hpp"

namespace dsft {
namespace {

// The original takes the noise level as given. Here it is the rms of the quietest quarter of the
// buckets, which p >= 2s leaves empty, and never less than this share of the largest bucket.
constexpr double kQuietShare = 0.25;
constexpr double kLeastNoise = 2e-11;

// In multiples of the noise: a bucket worth decoding, and the misfit that is no collision.
constexpr double kStandsOut = 12;
constexpr double kMisfit = 3;

// Above this share of the largest bucket, the noise could hide a frequency at a passband's edge.
constexpr double kTolerableNoise = 0.015;
constexpr double kMostGrowth = 256;

// A bucket that failed holds about this many frequencies.
constexpr double kPerCollision = 2.2;

constexpr Index kSmallestPrime = 11;
constexpr int kMostRounds = 60;
constexpr int kMostIdleRounds = 8;

class Run {
 public:
  Run(Context& context, Sampler& sampler, const ClwParameters& parameters, Index sparsity)
      : context_(context),
        sampler_(sampler),
        parameters_(parameters),
        sparsity_(sparsity),
        columns_(sampler.columns()) {
    slots_.reset(2 * sparsity);
  }

  Terms run(Random& random, bool& ran_out) {
    const double first_size =
        std::max<double>(kSmallestPrime, parameters_.oversampling * static_cast<double>(sparsity_));
    double size = first_size;
    for (int round = 0, idle = 0; round < kMostRounds && idle < kMostIdleRounds; ++round) {
      context_.team.poll();
      choose_grids(size, random);
      ran_out = prime_ * shifts() > sampler_.nodes_left();
      if (ran_out) break;
      sample();

      Index missing = 0;
      double noise = 0;
      idle += 1;
      for (const Outcome& outcome : decode()) {
        missing = std::max(missing, static_cast<Index>(outcome.failures.size()));
        noise = std::max(noise, outcome.noise);
        if (outcome.found > 0) idle = 0;
      }

      // The noise in a bucket falls as 1 / sqrt(p).
      const auto prime = static_cast<double>(prime_);
      const double for_noise = noise == 0
                                   ? 0
                                   : std::min(prime * square(noise / (kTolerableNoise * largest_)),
                                              kMostGrowth * first_size);
      if (missing == 0 && for_noise <= prime) break;
      const double for_collisions =
          parameters_.oversampling * kPerCollision * static_cast<double>(missing);
      size = std::max({std::min(for_collisions, first_size) * (1 + idle),
                       std::min(1.5 * for_noise, 4 * prime), double{kSmallestPrime}});
      // A smaller prime would raise the noise over what this round could see.
      if (noise > 2 * kLeastNoise * largest_) size = std::max(size, std::min(prime, first_size));
    }
    Terms terms;
    for (int function = 0; function < sampler_.functions(); ++function)
      terms.push_back(terms_of(function));
    return terms;
  }

 private:
  struct Outcome {
    Index found = 0;
    std::vector<double> failures;  // the powers of buckets that hold several frequencies
    double noise = 0;
  };

  [[nodiscard]] Index shifts() const { return static_cast<Index>(offsets_.size()); }
  [[nodiscard]] Complex& bucket(Index shift, Index h, int function) const {
    return buckets_[(shift * prime_ + h) * columns_ + function];
  }

  void choose_grids(double size, Random& random) {
    prime_ = next_fast_prime(static_cast<Index>(size));
    while (std::find(used_.begin(), used_.end(), prime_) != used_.end()) {
      prime_ = size < 1000 ? next_prime(prime_ + 1) : next_fast_prime(prime_ + 1);
    }
    used_.push_back(prime_);

    // The last shift must place a frequency to within p / 2, and a few more test for collisions.
    constexpr Index kFewestShifts = 5;
    offsets_.assign(1, static_cast<Point>(random.next()) << 64);
    steps_.assign(1, 0);
    const double last = 0.5 / static_cast<double>(prime_);
    for (double step = 0.5 / static_cast<double>(sampler_.bandwidth());
         steps_.back() < last || shifts() < kFewestShifts; step *= parameters_.beta) {
      steps_.push_back(step);
      offsets_.push_back(offsets_[0] +
                         (static_cast<Point>(std::ldexp(step - std::floor(step), 126)) << 2));
    }
  }

  void sample() {
    sample_grids(context_, sampler_, prime_, offsets_,
                 buckets_.reserve((shifts() * prime_ + kPack) * columns_));
    const auto prime = static_cast<double>(prime_);
    waves_.resize(round_up(shifts(), kPack));
    turns_.resize(waves_.size());
    for (std::size_t slot = 0; slot < frequencies_.size(); ++slot) {
      make_waves(frequencies_[slot]);
      const Index h = mod(frequencies_[slot], prime_);
      for (Index shift = 0; shift < shifts(); ++shift) {
        const Complex wave = prime * waves_[shift];
        Complex* const row = &bucket(shift, h, 0);
        for (Index i = 0; i < columns_; ++i) row[i] -= times(values_[slot * columns_ + i], wave);
      }
    }
    powers_.assign(prime_ * columns_, 0);
    for (Index shift = 0; shift < shifts(); ++shift) {
      for (Index i = 0; i < prime_ * columns_; ++i)
        powers_[i] += power_of(buckets_[shift * prime_ * columns_ + i]);
    }
    for (double& power : powers_) power /= square(prime) * static_cast<double>(shifts());
    largest_ = std::max(largest_, std::sqrt(*std::max_element(powers_.begin(), powers_.end())));
  }

  void make_waves(Index frequency) {
    for (Index shift = 0; shift < shifts(); ++shift) {
      turns_[shift] = static_cast<Turns>(static_cast<Wide>(frequency) * offsets_[shift] >> 64);
    }
    context_.kernels.phasors_at(turns_.data(), static_cast<Index>(turns_.size()), waves_.data());
  }

  [[nodiscard]] double noise_of(int function) const {
    std::vector<double> powers(prime_);
    for (Index h = 0; h < prime_; ++h) powers[h] = powers_[h * columns_ + function];
    const auto quiet =
        powers.begin() + static_cast<Index>(kQuietShare * static_cast<double>(prime_));
    std::nth_element(powers.begin(), quiet, powers.end());
    return std::max(std::sqrt(*quiet), kLeastNoise * largest_);
  }

  [[nodiscard]] std::vector<Tone> terms_of(int function) const {
    std::vector<Tone> terms;
    for (std::size_t slot = 0; slot < frequencies_.size(); ++slot) {
      if (const Complex value = values_[slot * columns_ + function]; value != 0.0)
        terms.push_back({frequencies_[slot], value});
    }
    return terms;
  }

  /// Once s terms are known, nothing smaller than the s-th is worth another round.
  [[nodiscard]] double least_wanted_power(int function) const {
    std::vector<Tone> terms = terms_of(function);
    if (static_cast<Index>(terms.size()) < sparsity_) return 0;
    std::nth_element(terms.begin(), terms.begin() + sparsity_ - 1, terms.end(), RanksBefore());
    return power_of(terms[sparsity_ - 1].value) / 4;
  }

  /// The functions mostly have the same frequency in a bucket, so the last one's is tried first.
  std::vector<Outcome> decode() {
    std::vector<Outcome> outcomes(sampler_.functions());
    for (int function = 0; function < sampler_.functions(); ++function)
      outcomes[function].noise = noise_of(function);
    for (Index h = 0; h < prime_; ++h) {
      std::optional<Index> last;
      for (int function = 0; function < sampler_.functions(); ++function) {
        Outcome& outcome = outcomes[function];
        const double power = powers_[h * columns_ + function];
        if (power <= square(kStandsOut * outcome.noise)) continue;
        const double allowed = square(kMisfit * outcome.noise * static_cast<double>(prime_)) *
                               static_cast<double>(shifts());
        bool is_found = last && add_if_it_fits(*last, function, h, allowed);
        if (!is_found && !has_collided(function, h, power, allowed)) {
          make_waves(*(last = frequency_in(function, h)));
          is_found = add_if_it_fits(*last, function, h, allowed);
        }
        outcome.found += is_found ? 1 : 0;
        if (!is_found) outcome.failures.push_back(power);
      }
    }
    for (int function = 0; function < sampler_.functions(); ++function) {
      std::vector<double>& failures = outcomes[function].failures;
      const double least = failures.empty() ? 0 : least_wanted_power(function);
      const auto is_small = [=](double power) { return power <= least; };
      failures.erase(std::remove_if(failures.begin(), failures.end(), is_small), failures.end());
    }
    return outcomes;
  }

  /// One frequency has the same size at every shift.
  [[nodiscard]] bool has_collided(int function, Index h, double power, double allowed) const {
    const double size = static_cast<double>(prime_) * std::sqrt(power);
    double sum = 0;
    for (Index shift = 0; shift < shifts() && sum <= allowed; ++shift)
      sum += square(std::sqrt(power_of(bucket(shift, h, function))) - size);
    return sum > allowed;
  }

  Index frequency_in(int function, Index h) {
    for (Index shift = 0; shift < shifts(); ++shift) waves_[shift] = bucket(shift, h, function);
    context_.kernels.angles_of(waves_.data(), static_cast<Index>(waves_.size()), turns_.data());
    const Index centre = sampler_.lowest(function) + sampler_.bandwidth() / 2;
    double estimate = 0;  // from the centre
    for (Index shift = 1; shift < shifts(); ++shift) {
      const auto by_centre =
          static_cast<Turns>(static_cast<Wide>(centre) * (offsets_[shift] - offsets_[0]) >> 64);
      const auto seen = static_cast<std::int64_t>(turns_[shift] - turns_[0] - by_centre);
      const double miss = 0x1p-64 * static_cast<double>(seen) - estimate * steps_[shift];
      estimate += (miss - nearest(miss)) / steps_[shift];
    }
    const Index residue = mod(h - centre, prime_);
    const double wraps = (estimate - static_cast<double>(residue)) / static_cast<double>(prime_);
    return centre + residue + prime_ * static_cast<Index>(nearest(wraps));
  }

  /// The waves are those of this frequency.
  bool add_if_it_fits(Index frequency, int function, Index h, double allowed) {
    Complex mean;
    for (Index shift = 0; shift < shifts(); ++shift)
      mean += times(bucket(shift, h, function), std::conj(waves_[shift]));
    mean /= static_cast<double>(shifts());
    double misfit = 0;
    for (Index shift = 0; shift < shifts() && misfit <= allowed; ++shift)
      misfit += power_of(bucket(shift, h, function) - times(mean, waves_[shift]));
    if (misfit > allowed) return false;

    // A frequency that is found again was subtracted with an error, which this mends.
    Index slot = slots_.find(frequency);
    if (slot == IndexMap::kAbsent) {
      slots_.assign(frequency, slot = static_cast<Index>(frequencies_.size()));
      frequencies_.push_back(frequency);
      values_.resize(values_.size() + columns_);
    }
    values_[slot * columns_ + function] += mean / static_cast<double>(prime_);
    return true;
  }

  Context& context_;
  Sampler& sampler_;
  const ClwParameters& parameters_;
  Index sparsity_;
  Index columns_;
  std::vector<Index> frequencies_;  // [slot]
  std::vector<Complex> values_;     // [slot][column]
  IndexMap slots_;
  std::vector<Index> used_;
  double largest_ = 0;

  Index prime_ = 0;
  std::vector<Point> offsets_;  // [shift]
  std::vector<double> steps_;   // [shift], from the first, in periods
  Buffer<Complex> buckets_;     // [shift][h][column]
  std::vector<double> powers_;  // [h][column]
  std::vector<Turns> turns_;
  std::vector<Complex> waves_;
};

}  // namespace

Terms ClwBackend::run(Context& context, Sampler& sampler, Index sparsity, Random& random,
                      bool& ran_out) const {
  return Run(context, sampler, parameters_, sparsity).run(random, ran_out);
}

}  // namespace dsft
