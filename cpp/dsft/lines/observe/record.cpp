#include "dsft/lines/observe/record.hpp"

#include "dsft/core/buffer.hpp"
#include "dsft/dft/dft.hpp"
#include "dsft/lines/statistics.hpp"

namespace dsft::lines {
namespace {

// Of the window sin^4: its noise bandwidth in bins, the share of a line's power that it keeps
// between two of them, and the share of the record that it sees.
constexpr double kBandwidth = 35.0 / 18;
constexpr double kScalloping = 0.82;
constexpr double kCoverage = 35.0 / 128;

// With this weight the stretches nearer the ends count about as much as the middle. The sum of all
// their windows has this mean, and is nowhere below this share of it.
constexpr float kEndWeight = 8;
constexpr double kFullCoverage = 0.637;
constexpr double kLeastWeight = 0.4;

// A tile reaches this many half widths of a decaying mode.
constexpr Index kTileWidths = 8;

// A short record has cells up to this wide, since its ring-downs are no narrower for that.
constexpr Index kWidestInShort = 16;

// An envelope takes this many bins of each flank, if it can, to follow a sharp attack.
constexpr Index kLongEnvelope = 256;

constexpr Index kRun = 2048;

struct Storage final : Workspace::Part {
  Buffer<float> powers;
  Buffer<float> plain;
  Buffer<Complex> smoothed;
  [[nodiscard]] Index bytes() const override {
    return powers.bytes() + plain.bytes() + smoothed.bytes();
  }
};

double coverage_of(Index width) {
  return width == 1 ? kCoverage : kFullCoverage - kCoverage / static_cast<double>(width);
}

/// The power of some neighbouring bins at as many times.
std::vector<double> powers_in_time(Context& context, Values bins) {
  for (Complex& bin : bins) bin = std::conj(bin);
  bins = transform_vector(context, bins);
  std::vector<double> powers(bins.size());
  std::transform(bins.begin(), bins.end(), powers.begin(), power_of);
  return powers;
}

Span halved(Span cells) { return {-(-cells.first >> 1), cells.last >> 1}; }

/// The cells of each level, with those beside them that its flanks and the next levels need.
std::vector<Span> extents_of(const Bins& bins) {
  const Index circle = bins.is_whole() ? bins.length : 4 * bins.stored.size();
  Index widest = 1;
  while (2 * widest <= std::max(circle / kFewestCells, std::min(kWidestInShort, circle / 32)))
    widest *= 2;
  Span extent = bins.stored.widened(-2);
  if (bins.is_whole())
    extent = bins.is_real ? bins.stored.widened(5 * widest)
                          : Span::around(0, bins.length / 2 + 16 * widest);
  std::vector<Span> extents{extent};
  for (Index width = 2; width <= widest; width *= 2) {
    extent = halved(extent).widened(-2);
    extents.push_back(extent);
  }
  return extents;
}

}  // namespace

Record::Record(Context& context, const Bins& bins, double least_noise)
    : Observation(context.kernels),
      context_(context),
      bins_(bins),
      least_noise_(static_cast<float>(least_noise)) {
  own_spectra() = {{}, 1, kBandwidth, kScalloping, kLeastWeight};
  measure();
  keep_backdrop();
}

void Record::subtract(const Modes& modes) {
  bins_.subtract(context_, modes);
  measure();
}

void Record::measure() {
  const std::vector<Span> extents = extents_of(bins_);
  Storage& storage = context_.workspace.part<Storage>();
  float* powers = storage.powers.reserve(2 * extents[0].size());
  Complex* smoothed = storage.smoothed.reserve(extents[0].size() + 8);
  own_spectra().levels.clear();
  smoothed_ = {bins_};
  for (std::size_t j = 0; j < extents.size(); ++j) {
    const Span cells = extents[j];
    const Index width = Index{1} << j;
    const double coverage = coverage_of(width);
    const auto own_weight = static_cast<float>((j == 0 ? 1 : kEndWeight) / coverage);
    const auto finer_weight =
        static_cast<float>(coverage_of(std::max<Index>(1, width / 2)) / coverage / 4);
    const float* finer =
        j == 0 ? nullptr
               : powers - extents[j - 1].size() + (2 * cells.first - extents[j - 1].first);
    const Span next = halved(cells);
    context_.team.run(
        ceil_div(cells.size(), kRun), cells.size() > 4 * kSharedValues, [&](Index task, int) {
          const Span run =
              cells.within({cells.first + task * kRun, cells.first + (task + 1) * kRun - 1});
          Values copy;
          const Complex* bins = smoothed_[j].view(run.widened(2), copy) + 2;
          kernels().binomial_level({bins, run.size(), powers + task * kRun,
                                    j == 0 ? least_noise_ : 0, own_weight,
                                    j == 0 ? nullptr : finer + 2 * task * kRun, finer_weight,
                                    mod(cells.first, 2), smoothed + task * kRun / 2});
        });
    smoothed_.push_back({smoothed, next, kMaxLength, false});
    smoothed += next.size();

    // Overlapping windows see a little more of the record than the sum of their weights.
    const double looks = 1.39 * coverage * static_cast<double>(width);
    const Span shown = bins_.is_real ? cells.within({1, bins_.length / 2 / width}) : cells;
    own_spectra().levels.push_back({powers + (shown.first - cells.first),
                                    shown,
                                    width,
                                    coverage,
                                    {std::max(1.0, looks), looks}});
    powers += cells.size();
  }
}

Spectra Record::plain_spectra(Span span) const {
  const Index widest = spectra().levels.back().width;
  Span cells = span.widened(16 * widest).within(spectra().levels[0].cells);
  float* powers = context_.workspace.part<Storage>().plain.reserve(2 * cells.size());
  for (Index first = cells.first; first <= cells.last; first += kRun) {
    const Span run = cells.within({first, first + kRun - 1});
    Values copy;
    const Complex* bins = bins_.view(run, copy);
    for (Index i = 0; i < run.size(); ++i)
      powers[first - cells.first + i] = static_cast<float>(power_of(bins[i])) + least_noise_;
  }
  Spectra plain{{{powers, cells, 1, 1, {}}}};
  for (Index width = 2; width <= widest && cells.size() >= 32; width *= 2) {
    const Span coarse = halved(cells.widened(-1));
    const float* __restrict finer = powers + (2 * coarse.first - cells.first);
    float* __restrict own = powers += cells.size();
    for (Index i = 0; i < coarse.size(); ++i)
      own[i] = finer[2 * i] / 2 + (finer[2 * i - 1] + finer[2 * i + 1]) / 4;
    const auto looks = static_cast<double>(width);
    plain.levels.push_back({powers, cells = coarse, width, 1, {looks, looks}});
  }
  return plain;
}

Looks Record::looks(int level, const std::array<Span, 2>& flanks) const {
  // Enough bins to tell 10% in the looks of a fine level, and more than a coarse one needs.
  constexpr Index kFewestBins = 32;
  constexpr Index kMostBins = 256;
  const Index cells = std::max<Index>(16, kFewestBins >> level);
  double power = 0;
  double variance = 0;
  double in_a_cell = 0;  // the same, if no more than one cell had been seen
  for (int stretch = 0; stretch <= level; ++stretch) {
    const Index width = Index{1} << (level - stretch);
    const Index count = std::min(kMostBins, cells * width);
    // At both ends of a wide flank, since one of them may lie in a null of a burst.
    std::vector<Index> starts;
    for (Index skipped = 0; skipped <= cells * width - count;
         skipped += std::max(count, cells * width - count)) {
      if (flanks[0].size() > 0) starts.push_back(flanks[0].last * width - skipped - count + 1);
      if (flanks[1].size() > 0) starts.push_back(flanks[1].first * width + skipped);
    }
    std::vector<double> sums(count);
    for (const Index first : starts) {
      Values bins = smoothed_[stretch].read({first - 2, first + count + 1});
      for (Index i = 0; i < count; ++i)
        bins[i] = bins[i] + bins[i + 4] - 4.0 * (bins[i + 1] + bins[i + 3]) + 6.0 * bins[i + 2];
      bins.resize(count);
      const std::vector<double> powers = powers_in_time(context_, bins);
      for (Index i = 0; i < count; ++i) sums[i] += powers[i];
    }
    const double weight = (stretch == 0 ? 1 : kEndWeight) / square(static_cast<double>(count));
    // The mean square of a mean of n noise powers is 1 + 1 / n times its mean squared.
    const auto n = static_cast<double>(starts.size());
    for (const double sum : sums) {
      power += weight * sum / n;
      const double part = square(weight * sum / n) * n / (n + 1);
      variance += part;
      in_a_cell += part * static_cast<double>(std::max<Index>(1, count / width));
    }
  }
  const Looks steady = spectra().levels[level].looks;
  const double per_cell =
      std::min(steady.per_cell, (square(power) - variance) / (in_a_cell + 1e-300));
  return {std::max(1.0, per_cell), per_cell};
}

Record::Cutout Record::cut_out(const Place& place, Index flank) const {
  const Span reach =
      Span{place.flanks[0].last, std::max(place.flanks[1].first, place.span.last)}.widened(
          std::max<Index>(11, flank));
  std::array<Span, 2> flanks{place.flanks[0].within(reach), place.flanks[1].within(reach)};
  if (flanks[1].size() == 0)
    flanks[1] = {bins_.length - flanks[0].last, bins_.length - flanks[0].first};
  Cutout cutout{flanks[0].joined(flanks[1]).joined(place.span), {}, 0};
  cutout.bins = bins_.read(cutout.span);
  const auto at = [&](Index k) -> Complex& { return cutout.bins[k - cutout.span.first]; };
  std::array<Complex, 2> means;
  for (int side = 0; side < 2; ++side) {
    for (Index k = flanks[side].first; k <= flanks[side].last; ++k) means[side] += at(k);
    means[side] /= static_cast<double>(flanks[side].size());
  }
  const auto middle = [](Span span) { return static_cast<double>(span.first + span.last) / 2; };
  const Complex slope = (means[1] - means[0]) / (middle(flanks[1]) - middle(flanks[0]));
  for (Index k = cutout.span.first; k <= cutout.span.last; ++k)
    at(k) -= means[0] + slope * (static_cast<double>(k) - middle(flanks[0]));
  for (const Span side : flanks)
    cutout.floor +=
        energy_of(&at(side.first), side.size()) / static_cast<double>(2 * side.size() - 2);
  return cutout;
}

Powers Record::powers(const Place& place) const {
  const Cutout cutout = cut_out(place, place.span.size() / 2);
  Powers plain{std::vector<float>(place.span.size()), cutout.floor, 0};
  const Complex* bins = &cutout.bins[place.span.first - cutout.span.first];
  std::transform(bins, bins + place.span.size(), plain.cells.begin(), power_of);
  const double floor = plain.floor * static_cast<double>(place.span.size());
  if (sum_of(plain.cells.data(), place.span.size()) >
      (plain.floor < 4 * place.floor ? 1.5 : 3) * floor)
    return plain;
  // What lies at the ends of the record buries the line.
  const Level& level = spectra().levels[place.level];
  for (Index i = 0; i < place.span.size(); ++i)
    plain.cells[i] = *level.at(
        std::clamp(level.cell_of(place.span.first + i), level.cells.first, level.cells.last));
  return {std::move(plain.cells), place.floor, 1 - level.coverage / kFullCoverage};
}

double Record::overlap(const Place& place, const Mode& mode) const {
  const Cutout cutout = cut_out(place, place.span.size() / 2);
  Values own(cutout.bins.size());
  Tile(kernels(), bins_, cutout.span).add(mode, own.data());
  return 2 * dot(own.data(), cutout.bins.data(), cutout.span.size()).real();
}

Envelope Record::envelope(const Place& place, const Modes& modes,
                          const std::vector<Span>& left_out) const {
  auto [span, bins, floor] =
      cut_out(place, std::clamp<Index>(kLongEnvelope, place.span.size() / 4, place.span.size()));
  for (const Span cells : left_out) {
    const Span part = cells.within(span);
    if (part.size() > 0) std::fill_n(&bins[part.first - span.first], part.size(), 0.0);
  }
  for (const Mode& mode : modes) Tile(kernels(), bins_, span).add(mode, bins.data());
  // The flanks fade, or each edge in time would ring.
  auto noise = static_cast<double>(span.size());
  for (const Index way : {1, -1}) {
    const Index end = way > 0 ? 0 : span.size() - 1;
    const Index count = way > 0 ? place.span.first - span.first : span.last - place.span.last;
    for (Index i = 0; i < count; ++i) {
      const double x = static_cast<double>(i + 1) / static_cast<double>(count + 1);
      bins[end + way * i] *= x * x * (3 - 2 * x);
      noise -= 1 - square(x * x * (3 - 2 * x));
    }
  }
  std::size_t size = 32;
  while (size < bins.size()) size *= 2;
  bins.resize(size / 4 * 3 < bins.size() ? size : size / 4 * 3);
  Envelope envelope{powers_in_time(context_, std::move(bins))};
  // The flanks may be the tails of a short note. No noise is louder than the silence around that.
  const std::vector<float> powers(envelope.powers.begin(), envelope.powers.end());
  envelope.noise = std::min(noise * std::min(floor, 4 * place.floor),
                            rough_noise_of(powers.data(), static_cast<Index>(powers.size()), 1));
  return envelope;
}

Span Record::bins_for(const Place& place, Index peak) const {
  // A mode that dies early is wide. Its last twentieth shows first in cells of a half width.
  const std::vector<Level>& levels = spectra().levels;
  const auto seen = [&](int level) {
    return levels[level].excess(place.span, place.floor) * levels[level].coverage;
  };
  int first = 0;
  for (const double all = seen(place.level); first < place.level && seen(first) < all / 20;)
    ++first;
  const Index reach = kTileReach * std::max<Index>(1, levels[first].width / 2);
  // A tile's edge must not cut through a multiplet, so it moves towards the power.
  const Span near =
      Span::around(peak, kTileReach + kTileReach / 2).within(place.span).within(levels[0].cells);
  double moment = 0;
  for (Index k = near.first; k <= near.last; ++k)
    moment += static_cast<double>(k - peak) * *levels[0].at(k);
  const auto shift =
      static_cast<Index>(moment / (sum_of(levels[0].at(near.first), near.size()) + 1e-300));
  return Span::around(peak + std::clamp(shift, -kTileReach / 2, kTileReach / 2), reach);
}

Span Record::bins_for(const Mode& mode) const {
  return Span::around(mode.frequency.bin,
                      std::max(kTileReach, static_cast<Index>(kTileWidths * mode.half_width())));
}

std::unique_ptr<Band> Record::band(const Cut& cut, const Modes& pending) const {
  return Tile::around(kernels(), bins_, cut, pending);
}

}  // namespace dsft::lines
