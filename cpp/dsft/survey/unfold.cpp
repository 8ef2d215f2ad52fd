#include "dsft/survey/unfold.hpp"

#include <algorithm>

namespace dsft {
namespace {

constexpr std::size_t kKept = 9;

// Candidates lie this many to a turn of the newest rung.
constexpr double kPerTurn = 8;

struct Candidate {
  Index fold = 0;
  double score = 0;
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

std::vector<Complex> blend_for(const Survey& survey, double distance, const RungSizes& sizes) {
  std::array<Complex, 3> gains;
  for (int i = 0; i < 3; ++i)
    gains[i] = survey.dft().response(distance + static_cast<double>((1 - i) * side_step(survey)));
  const double unit = 1 / std::sqrt(energy_of(gains.data(), 3));
  std::vector<Complex> blend(sizes.size());
  for (std::size_t rung = 0; rung < sizes.size(); ++rung) {
    for (int i = 0; i < 3; ++i) blend[rung] += times(sizes[rung][i], std::conj(gains[i])) * unit;
  }
  return blend;
}

}  // namespace

Unfolded unfold(const Survey& survey, Index channel, double turn, const RungSizes& sizes) {
  const Comb& comb = survey.comb();
  const auto step = static_cast<double>(comb.step);
  const double folds_per_channel = step / static_cast<double>(comb.block);
  std::vector<std::vector<Complex>> blends;
  const auto scored = [&](Index fold, std::size_t blend, Index rungs) {
    Complex sum = blends[blend][0];
    for (Index rung = 1; rung < rungs; ++rung) {
      const Index shift = comb.shifts[rung];
      const double circles = (static_cast<double>(mul_mod(mod(fold, comb.step), shift, comb.step)) +
                              turn * static_cast<double>(shift)) /
                             step;
      sum += times(blends[blend][rung], std::polar(1.0, -2 * kPi * circles));
    }
    return Candidate{fold, power_of(sum), blend};
  };
  const auto spacing_at = [&](Index rung) {
    return rung + 1 == comb.rungs()
               ? 1
               : std::max<Index>(1, static_cast<Index>(
                                        step / static_cast<double>(comb.shifts[rung]) / kPerTurn));
  };

  std::vector<Candidate> candidates;
  const double centre = static_cast<double>(channel) * folds_per_channel - turn;
  const auto reach = static_cast<Index>(std::max(1.5, survey.dft().lobe() / 2) * folds_per_channel);
  for (Index fold = static_cast<Index>(centre) - reach; fold <= static_cast<Index>(centre) + reach;
       fold += spacing_at(1)) {
    blends.push_back(
        blend_for(survey, (static_cast<double>(fold) - centre) / folds_per_channel, sizes));
    candidates.push_back(scored(fold, blends.size() - 1, 2));
  }
  keep_best(candidates);
  for (Index rung = 2; rung < comb.rungs(); ++rung) {
    const Index spacing = spacing_at(rung);
    const Index steps = ceil_div(spacing_at(rung - 1), spacing);
    std::vector<Candidate> finer;
    for (const Candidate& candidate : candidates) {
      for (Index i = -steps; i <= steps; ++i)
        finer.push_back(scored(candidate.fold + i * spacing, candidate.blend, rung + 1));
    }
    keep_best(candidates = std::move(finer));
  }
  const Candidate& best = candidates[0];
  const double most = static_cast<double>(comb.rungs()) * energy_of(blends[best.blend]);
  return {comb.unfold(best.fold, turn), most > 0 ? best.score / most : 0};
}

}  // namespace dsft
