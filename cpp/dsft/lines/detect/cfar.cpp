#include "dsft/lines/detect/cfar.hpp"

namespace dsft::lines {
namespace {

// A flank is tried whole. Then, for a shoulder or a near neighbour, a valley will do: these cells
// beyond the guard, nearest first.
constexpr Index kValley = kFlank / 4;
constexpr std::array<Span, 11> kFlanks = {{{0, 11},
                                           {0, 5},
                                           {0, 2},
                                           {3, 8},
                                           {3, 5},
                                           {6, 11},
                                           {6, 8},
                                           {9, 11},
                                           {12, 14},
                                           {15, 17},
                                           {18, 20}}};
static_assert(kSiftedReach == kGuard + 1 + kFlanks.back().last);

constexpr float kMuchQuieter = 20;

// One flank alone decides only at the few places where the floor has a step.
constexpr double kFalseAlarmsAtAStep = 1e-3;

// A narrow line on a smooth floor need raise it by no more than this.
constexpr double kContrastIfSmooth = 1.5;

// A peak this far above most of a long flank is no ripple, however shallow its valleys are.
constexpr double kAlone = 10;

// A flank with fewer looks than this is so like its peak that it cannot be much lower.
constexpr double kFewestFlankLooks = 2.3;

/// With enough looks any colour of the noise is significant, such as the ripple of an echo. That
/// goes as a squared cosine, and a line must have twice the contrast that its null would give.
double least_contrast(Index cell, Span flank) {
  const double distance =
      std::abs(static_cast<double>(flank.first + flank.last) / 2 - static_cast<double>(cell));
  return 2 * 12 * square(2 * distance / (kPi * static_cast<double>(flank.size())));
}

bool clears(double ratio, const Looks& looks, Index cells) {
  return significance(ratio, looks.cell, std::max(looks.of(cells), kFewestFlankLooks)) >
         -std::log(kFalseAlarmsAtAStep);
}

/// Against the near flanks together. On a slope the floor lies at their geometric mean.
double near_significance(const Peak& peak, const Looks& looks) {
  double logs = 0;
  double pooled = 0;
  double choices = 1;
  for (int side = 0; side < 2; ++side) {
    const Index cells = peak.flanks[side].size();
    if (cells == 0) continue;
    const double weight = std::max(looks.of(cells), cells == kFlank ? kFewestFlankLooks : 0);
    choices *= cells == kFlank ? 1 : kFlanks.size();
    logs += weight * std::log(peak.floors[side]);
    pooled += weight;
  }
  return significance(peak.height / std::exp(logs / pooled), looks.cell, pooled) -
         std::log(choices);
}

}  // namespace

Cfar::Cfar(const Observation& observation, int level, const Search& search)
    : observation_(observation),
      search_(search),
      number_(level),
      level_(observation.spectra().levels[level]) {
  double ratio = kContrastIfSmooth;
  for (Index cells = kFlank; cells >= kValley; --cells) {
    while (!clears(1.1 * ratio, level_.looks, cells)) ratio *= 1.1;
    least_ratios_[cells] = ratio;
  }
}

/// Cells that are counted from the guard outwards.
Span Cfar::beside(Index cell, int side, Span cells) const {
  const Span above{kGuard + 1 + cells.first, kGuard + 1 + cells.last};
  return level_.cells.within(side == 0 ? Span{cell - above.last, cell - above.first}
                                       : Span{cell + above.first, cell + above.last});
}

double Cfar::share_above(Span cells, double power) const {
  const auto bar = static_cast<float>(power);
  int count = 0;
  for (Index i = 0, size = cells.size(); i < size; ++i)
    count += level_.at(cells.first)[i] > bar ? 1 : 0;
  return count / static_cast<double>(std::max<Index>(1, cells.size()));
}

/// The cells of a run that may be peaks: the same test, roughly, for the vector units.
std::vector<Index> Cfar::sift(Span run) const {
  const Span known = run.widened(kSiftedReach).within(level_.cells);
  std::vector<float> padded;
  if (known.size() < kSiftedCells + 2 * kSiftedReach) {
    padded.resize(kSiftedCells + 2 * kSiftedReach);
    std::copy_n(level_.at(known.first), known.size(),
                &padded[known.first - run.first + kSiftedReach]);
  }
  // No peak is as low as this, unless it lies in a much quieter place.
  const double least = least_ratios_[kFlank] / 2 *
                       rough_noise_of(level_.at(run.first), run.size(), level_.looks.cell);
  const SiftJob job{padded.empty() ? level_.at(known.first) : padded.data(),
                    static_cast<float>(least_ratios_[kFlank] / kFlank),
                    static_cast<float>(std::max(kAlone, least_ratios_[2 * kValley]) / kValley),
                    static_cast<float>(least), kMuchQuieter};
  std::array<std::int16_t, kSiftedCells + 1> places;  // NOLINT(*-member-init)
  const Index count = observation_.kernels().sift_cells(job, places.data());
  std::vector<Index> cells;
  cells.reserve(count);
  for (Index i = 0; i < count && places[i] < run.size(); ++i)
    cells.push_back(run.first + places[i]);
  return cells;
}

/// A ripple has others like it all around.
bool Cfar::is_alone(const Peak& peak, int side, double ratio, Span flank) const {
  const Span around = beside(peak.cell, side, {0, kLongFlank - 1});
  if (ratio > kAlone) return share_above(around, peak.height / kAlone) < 0.5;
  const bool is_narrow = number_ == 0 || std::abs(peak.cell) > kLongFlank;
  return is_narrow && flank.size() == kFlank &&
         share_above(around, peak.height * (1 + 2 / ratio) / 3) == 0;
}

/// Takes the first flank on a side that the peak clears, with no higher ground before it.
bool Cfar::choose_flank(int side, Peak& peak) const {
  const Index way = side == 0 ? -1 : 1;
  const Index known = beside(peak.cell, side, {0, kFlanks.back().last}).size();
  const float* power = level_.at(peak.cell) + way * (kGuard + 1);
  std::array<double, kSiftedReach> sums;  // NOLINT(*-member-init)
  Index lower = 0;
  for (sums[0] = 0; lower < known && power[way * lower] <= peak.height; ++lower)
    sums[lower + 1] = sums[lower] + power[way * lower];
  for (Span cells : kFlanks) {
    cells.last = std::min(cells.last, known - 1);
    if (cells.size() < kValley || cells.last >= lower) continue;
    const double own = peak.height * static_cast<double>(cells.size());
    const double sum = sums[cells.last + 1] - sums[cells.first];
    if (own < least_ratios_[cells.size()] * sum) continue;
    const Span flank = beside(peak.cell, side, cells);
    const double ratio = own / std::max(sum, 1e-15 * sums[cells.first]);
    if (ratio < least_contrast(peak.cell, flank) && !is_alone(peak, side, ratio, flank)) continue;
    peak.flanks[side] = flank;
    peak.floors[side] = peak.height / ratio;
    return true;
  }
  return false;
}

std::vector<Peak> Cfar::peaks(Span run) const {
  const std::vector<Index> cells = sift(run);
  if (cells.empty()) return {};
  // A real spectrum is mirrored at its ends. A broad peak there is only the colour of the noise.
  const Index nyquist =
      level_.cell_of(observation_.spectra().cell_of(static_cast<double>(search_.length) / 2));
  const std::array<bool, 2> is_mirrored{
      number_ == 0 && level_.cells.first <= 1,
      level_.cells.last + 1 >= nyquist && (number_ == 0 || nyquist > 4 * kLongFlank)};
  std::vector<Peak> peaks;
  for (const Index cell : cells) {
    Peak peak{cell, *level_.at(cell), {}, {}, {}};
    const auto is_bounded = [&](int side) {
      return choose_flank(side, peak) || (search_.is_real && is_mirrored[side] &&
                                          beside(cell, side, {0, kValley - 1}).size() < kValley);
    };
    if (is_bounded(0) && is_bounded(1) && peak.floor() > 0) peaks.push_back(peak);
  }
  return peaks;
}

Cfar::Far Cfar::far_from(const Peak& peak) const {
  Far far;
  double sides = 0;
  for (int side = 0; side < 2; ++side) {
    const Span flank = beside(peak.cell, side, {0, kLongFlank - 1});
    if (flank.size() < kFlank) continue;
    const float* power = level_.at(flank.first);
    const auto floor = static_cast<float>(noise_of(power, flank.size(), level_.looks.cell));
    // Noise crosses its level about once for each independent cell.
    int crossings = 0;
    for (Index i = 1, size = flank.size(); i < size; ++i)
      crossings += (power[i - 1] > floor) != (power[i] > floor) ? 1 : 0;
    far.cells += kMedianEfficiency * crossings;
    far.floor += floor;
    sides += 1;
  }
  return {sides > 0 ? far.floor / sides : HUGE_VAL, std::max(1.0, far.cells)};
}

Verdict Cfar::judge(const Peak& peak, bool may_be_listed) const {
  if (!may_be_listed)
    return near_significance(peak, level_.looks) > needed_significance(1) ? Verdict::kSure
                                                                          : Verdict::kNoise;
  if (!peak.verdict) peak.verdict = judge_in_full(peak);
  return *peak.verdict;
}

Verdict Cfar::judge_in_full(const Peak& peak) const {
  const double places =
      std::max<double>(kFewestCells, search_.places / static_cast<double>(level_.width));
  const Looks steady = level_.looks;

  std::optional<Far> far;
  const auto passes = [&](const Looks& looks, double needed) {
    for (int side = 0; side < 2; ++side) {
      if (peak.flanks[side].size() > 0 &&
          !clears(peak.height / peak.floors[side], looks, peak.flanks[side].size()))
        return false;
    }
    if (near_significance(peak, looks) > needed) return true;
    if (!far) far = far_from(peak);
    // A median lies further below the mean if there are fewer looks.
    const double floor =
        far->floor * std::pow((1 - 1 / (9 * steady.cell)) / (1 - 1 / (9 * looks.cell)), 3);
    return significance(peak.height / floor, looks.cell, far->cells * looks.cell) > needed;
  };
  const double needed = needed_significance(places);
  if (passes({1, 0}, needed)) return Verdict::kSure;
  if (passes(steady, needed)) {
    // The looks that are lacking may be due to one click among steady noise. Its share of the power
    // then sets the tail of the distribution.
    Looks looks = observation_.looks(number_, peak.flanks);
    const double click = std::sqrt(std::max(0.0, 1 / looks.cell - 1 / steady.cell));
    looks.cell = std::max(1.0, 1 / (click + 1 / steady.cell));
    if (passes(looks, needed)) return Verdict::kSure;
  }
  return number_ == 0 && passes(steady, std::log(places)) ? Verdict::kHopeful : Verdict::kNoise;
}

}  // namespace dsft::lines
