#include "dsft/lines/observe/channel.hpp"

#include "dsft/lines/statistics.hpp"

namespace dsft::lines {
namespace {

// A mode this many channels away is measured in a channel, and one further off only subtracted.
constexpr double kHeldReach = 1.5;

// From rung to rung the few best folds are kept. They lie this many to a turn of the newest rung.
constexpr std::size_t kKept = 9;
constexpr double kPerTurn = 8;

struct Candidate {
  Index fold = 0;
  double score = 0;       // the energy that it explains
  std::size_t blend = 0;  // the three channels combined for about this frequency
};

void keep_best(std::vector<Candidate>& candidates) {
  std::sort(candidates.begin(), candidates.end(), [](const Candidate& a, const Candidate& b) {
    return a.score != b.score ? a.score > b.score : a.fold < b.fold;
  });
  std::vector<Candidate> kept;
  for (const Candidate& candidate : candidates) {
    const auto is_same = [&](const Candidate& other) { return other.fold == candidate.fold; };
    if (kept.size() < kKept && std::none_of(kept.begin(), kept.end(), is_same))
      kept.push_back(candidate);
  }
  candidates.swap(kept);
}

/// What is left of a vector without its parts along orthonormal others, at unit length.
Values orthonormal(Values vector, const std::vector<Values>& others) {
  for (const Values& other : others) {
    const Complex share = dot(other.data(), vector.data(), static_cast<Index>(vector.size()));
    for (std::size_t i = 0; i < vector.size(); ++i) vector[i] -= times(share, other[i]);
  }
  const double unit = 1 / std::sqrt(energy_of(vector) + 1e-300);
  for (Complex& value : vector) value *= unit;
  return vector;
}

}  // namespace

Channel::Channel(const Survey& survey, Index number)
    : Band(survey.kernels()), survey_(survey), comb_(survey.comb()), number_(number) {
  values = survey.read(number);
  rows = comb_.rungs();
  noise_factor = survey.dft().is_real() && mod(number, comb_.block / 2) == 0 ? 2 : 1;
}

void Channel::centre_on_tallest() {
  std::vector<double> powers(bins());
  const Values folded = survey_.fold(values);
  for (Index i = 0; i < size(); ++i) powers[i % bins()] += power_of(folded[i]);
  first_bin_ =
      mod(std::max_element(powers.begin(), powers.end()) - powers.begin() - bins() / 2, bins());
}

double Channel::distance(const Mode& mode) const {
  return std::remainder(
      mode.frequency.value() / comb_.bins_per_channel() - static_cast<double>(number_),
      static_cast<double>(comb_.block));
}

Complex Channel::gain(const Mode& mode) const {
  return survey_.dft().response(
      {distance(mode), mode.decay / (2 * kPi) / comb_.bins_per_channel()});
}

bool Channel::holds(const Mode& mode) const { return std::abs(distance(mode)) < kHeldReach; }

std::array<Values, 3> Channel::with_neighbours() const {
  return {survey_.read(number_ - side_step()), values, survey_.read(number_ + side_step())};
}

void Channel::respond(const Mode& mode, Complex* value, Complex* slope) const {
  comb_.follow(mode, value);
  const Complex first = gain(mode);
  for (Index i = 0; i < size(); ++i) value[i] = times(value[i], first);
  if (slope == nullptr) return;
  const double unit = 2 * kPi / static_cast<double>(comb_.length);
  for (const Index shift : comb_.shifts) {
    for (Index tooth = 0, middle = shift + comb_.block / 2; tooth < comb_.teeth;
         ++tooth, ++value, middle += comb_.step)
      *slope++ = Complex(-value->imag(), value->real()) * (unit * static_cast<double>(middle));
  }
}

Values Channel::spectrum(const Values& samples) const {
  Values folded = survey_.fold(samples);
  for (auto row = folded.begin(); row != folded.end(); row += bins())
    std::rotate(row, row + first_bin_, row + bins());
  return folded;
}

Complex Channel::pole_of(const Mode& mode) const {
  const Complex step =
      std::log(mode.after(comb_.step, comb_.length)) * (static_cast<double>(bins()) / (2 * kPi));
  return {std::fmod(step.imag() + static_cast<double>(2 * bins() - first_bin_),
                    static_cast<double>(bins())),
          -step.real()};
}

Modes Channel::modes_at(const Values& poles) const {
  const std::array<Values, 3> samples = with_neighbours();
  std::vector<Values> courses;
  for (const Complex pole : poles) {
    const Complex step = std::exp(Complex(0, 2 * kPi) * (pole + static_cast<double>(first_bin_)) /
                                  static_cast<double>(bins()));
    Values& course = courses.emplace_back(bins(), 1.0);
    for (Index tooth = 1; tooth < bins(); ++tooth) course[tooth] = times(course[tooth - 1], step);
  }
  Modes modes;
  for (std::size_t i = 0; i < poles.size(); ++i) {
    // Its sizes are measured with the part of its course that no other pole shares.
    std::vector<Values> others;
    for (std::size_t j = 0; j < poles.size(); ++j) {
      if (j != i) others.push_back(orthonormal(courses[j], others));
    }
    const Values own = orthonormal(courses[i], others);
    RungSizes sizes(rows);
    for (Index rung = 0; rung < rows; ++rung) {
      for (int side = 0; side < 3; ++side)
        sizes[rung][side] = dot(own.data(), &samples[side][rung * bins()], bins());
    }
    Mode mode;
    mode.decay = 2 * kPi * poles[i].imag() * static_cast<double>(comb_.length) /
                 static_cast<double>(bins() * comb_.step);
    const double turn =
        (poles[i].real() + static_cast<double>(first_bin_)) / static_cast<double>(bins());
    if (const auto frequency = unfold(turn, mode.decay, sizes)) {
      mode.frequency = *frequency;
      modes.push_back(mode);
    }
  }
  return modes;
}

std::optional<Frequency> Channel::unfold(double turn, double decay, const RungSizes& sizes) const {
  const auto step = static_cast<double>(comb_.step);
  const double folds_per_channel = step / static_cast<double>(comb_.block);
  std::vector<double> fades;
  fades.reserve(comb_.shifts.size());
  for (const Index shift : comb_.shifts)
    fades.push_back(
        std::exp(-decay * static_cast<double>(shift) / static_cast<double>(comb_.length)));
  std::vector<Values> blends;
  const auto scored = [&](Index fold, std::size_t blend, Index rungs) {
    Complex sum = blends[blend][0];
    double weight = 1;
    for (Index rung = 1; rung < rungs; ++rung) {
      const Index shift = comb_.shifts[rung];
      const double circles =
          (static_cast<double>(mul_mod(mod(fold, comb_.step), shift, comb_.step)) +
           turn * static_cast<double>(shift)) /
          step;
      sum += times(blends[blend][rung], std::polar(fades[rung], -2 * kPi * circles));
      weight += square(fades[rung]);
    }
    return Candidate{fold, power_of(sum) / weight, blend};
  };
  const auto spacing_at = [&](Index rung) {
    return rung + 1 == rows
               ? 1
               : std::max<Index>(1, static_cast<Index>(
                                        step / static_cast<double>(comb_.shifts[rung]) / kPerTurn));
  };

  std::vector<Candidate> candidates;
  const double centre = static_cast<double>(number_) * folds_per_channel - turn;
  const auto reach =
      static_cast<Index>(std::min(survey_.dft().lobe(), 2 * kHeldReach + 1) * folds_per_channel);
  for (Index fold = static_cast<Index>(centre) - reach; fold <= static_cast<Index>(centre) + reach;
       fold += spacing_at(1)) {
    Values gains;
    for (const Index side : {1, 0, -1})
      gains.push_back(
          survey_.dft().response((static_cast<double>(fold) - centre) / folds_per_channel +
                                 static_cast<double>(side * side_step())));
    gains = orthonormal(gains, {});
    Values& blend = blends.emplace_back();
    for (const auto& three : sizes) blend.push_back(dot(gains.data(), three.data(), 3));
    candidates.push_back(scored(fold, blends.size() - 1, 2));
  }
  keep_best(candidates);
  for (Index rung = 2; rung < rows; ++rung) {
    const Index spacing = spacing_at(rung);
    const Index steps = ceil_div(spacing_at(rung - 1), spacing);
    std::vector<Candidate> finer;
    for (const Candidate& candidate : candidates) {
      for (Index i = -steps; i <= steps; ++i)
        finer.push_back(scored(candidate.fold + i * spacing, candidate.blend, rung + 1));
    }
    keep_best(candidates = std::move(finer));
  }
  // The odds against the second best, with what the best leaves as the noise.
  const Candidate& best = candidates[0];
  const double noise = (energy_of(blends[best.blend]) - best.score) / static_cast<double>(rows - 1);
  const bool is_clear = best.score - candidates[1].score > needed_significance(1) * noise &&
                        kMinorShare * best.score > noise * static_cast<double>(rows);
  if (!is_clear) return {};
  return comb_.unfold(best.fold, turn);
}

}  // namespace dsft::lines
