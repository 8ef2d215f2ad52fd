#include "dsft/lines/observe/bins.hpp"

#include <array>
#include <numeric>

#include "dsft/lines/statistics.hpp"

// A mode of complex frequency p puts (exp(2 pi i p) - 1) (cot(pi (p - k) / N) - i) / (2 i N) into
// bin k. With the tangents of p and of k, that is one division a bin.

namespace dsft::lines {
namespace {

// A mode's tail is smooth, so from this many half runs away it is interpolated between this many
// nodes. That errs by less than 1e-9 of the mode.
constexpr Index kRun = 64;
constexpr Index kRuns = 16;
constexpr Index kStretch = kRuns * kRun;
constexpr double kFar = 6;
constexpr int kNodes = 6;
constexpr std::array<double, kNodes> kChebyshev = {-0.9659258262890683, -0.7071067811865476,
                                                   -0.2588190451025208, 0.2588190451025208,
                                                   0.7071067811865476,  0.9659258262890683};

// Nearer to its bin than this, a mode's response is 0 / 0, and a series takes over.
constexpr double kOnBin = 1e-4;

// From this many tiles away the background leaves less than 1e-9 of a mode, and within this many
// bins of the edge a mode cannot be told from it.
constexpr Index kUnseenTiles = 64;
constexpr double kEdge = 3;

/// The factor before the cotangent.
Complex weight_of(const Mode& mode, Index length) {
  const double sine = std::sin(kPi * mode.frequency.offset);
  const double cosine = std::cos(kPi * mode.frequency.offset);
  const double growth = std::expm1(-mode.decay);
  return Complex(2 * sine * cosine * (1 + growth), 2 * square(sine) * (1 + growth) - growth) /
         (2 * static_cast<double>(length));
}

Complex tangent_of(const Mode& mode, Index bins, Index length) {
  const double unit = kPi / static_cast<double>(length);
  const double angle = unit * (static_cast<double>(bins) + mode.frequency.offset);
  return mode.decay == 0 ? std::tan(angle)
                         : std::tan(Complex(angle, unit * mode.decay / (2 * kPi)));
}

/// The distance that stands for all those a multiple of the length from it, the least in size.
Index shortest(Index distance, Index length) {
  if (2 * std::abs(distance) < length - 1) return distance;
  return mod(distance + length / 2 + (distance < -(length / 2) ? length : 0), length) - length / 2;
}

/// Those of pi k / N for so many k from 0, in steps.
std::vector<double> tangents_of(Index count, Index step, Index length) {
  std::vector<double> tangents(count);
  for (Index i = 0; i < count; ++i) {
    const double x = kPi * static_cast<double>(i * step) / static_cast<double>(length);
    tangents[i] = x < 0.01 ? x * (1 + x * x * (1.0 / 3 + x * x * (2.0 / 15 + x * x * (17.0 / 315))))
                           : std::tan(x);
  }
  return tangents;
}

/// The nodes of some runs, in bins from the start of the first.
std::vector<double> nodes_of(Index runs, Index size) {
  std::vector<double> places;
  for (Index run = 0; run < runs; ++run) {
    for (const double node : kChebyshev)
      places.push_back(static_cast<double>(size) * (static_cast<double>(run) + (1 + node) / 2));
  }
  return places;
}

/// [node][place]: the weight of each node of a run at some places in it, by Lagrange's formula.
std::vector<double> node_weights(Index size, const std::vector<double>& places) {
  std::vector<double> weights(kNodes * places.size(), 1.0);
  for (int node = 0; node < kNodes; ++node) {
    for (int other = 0; other < kNodes; ++other) {
      const double unit = 1 / (kChebyshev[node] - kChebyshev[other] + 1e-300);
      for (std::size_t i = 0; i < places.size() && other != node; ++i)
        weights[node * places.size() + i] *=
            (places[i] * (2.0 / static_cast<double>(size)) - 1 - kChebyshev[other]) * unit;
    }
  }
  return weights;
}

/// Adds modes to all bins. A far one is summed at the nodes of a stretch, a nearer one at those of
/// each run in the stretch, and only the nearest at each bin.
class Tails {
 public:
  Tails(const Kernels& kernels, const Bins& bins, const Modes& modes)
      : kernels_(kernels),
        bins_(bins),
        modes_(modes),
        near_(kernels, bins, {0, kRun - 1}),
        run_nodes_(nodes_of(kRuns, kRun)),
        to_nodes_(node_weights(kStretch, run_nodes_)) {
    std::vector<double> places(kRun);
    std::iota(places.begin(), places.end(), 0.0);
    to_bins_ = node_weights(kRun, places);
    const std::vector<double> tangents =
        tangents_at(nodes_of(ceil_div(bins.stored.size(), kStretch), kStretch));
    far_.resize(tangents.size());
    for (const Mode& mode : modes) add_if_far(mode, 0, tangents, kStretch, far_);
    run_nodes_ = tangents_at(run_nodes_);
  }

  /// To the stretch that begins so many bins after the first.
  void add_to(Index first) const {
    Values nodes(kRuns * kNodes);
    kernels_.add_weighted(to_nodes_.data(), kNodes, kRuns * kNodes,
                          &far_[first / kStretch * kNodes], nodes.data());
    const Index count = std::min(kStretch, bins_.stored.size() - first);
    std::array<Complex, kRun> some;
    Complex* const values = bins_.values + first;
    for (const Mode& mode : modes_) {
      if (!is_near(mode, first, kStretch)) continue;
      add_if_far(mode, first, run_nodes_, kRun, nodes);
      for (Index run = 0; run < count; run += kRun) {
        if (!is_near(mode, first + run, kRun)) continue;
        Mode moved = mode;
        moved.frequency.bin = distance(mode, first + run);
        near_.respond(moved, some.data(), nullptr);
        for (Index i = 0, size = std::min(kRun, count - run); i < size; ++i)
          values[run + i] += times(mode.amplitude, some[i]);
      }
    }
    for (Index run = 0; run < count; run += kRun) {
      const Index rest = count - run < kRun ? count - run : 0;
      std::copy_n(values + run, rest, some.data());
      kernels_.add_weighted(to_bins_.data(), kNodes, kRun, &nodes[run / kRun * kNodes],
                            rest > 0 ? some.data() : values + run);
      std::copy_n(some.data(), rest, values + run);
    }
  }

 private:
  [[nodiscard]] std::vector<double> tangents_at(std::vector<double> places) const {
    for (double& place : places) place = std::tan(kPi / static_cast<double>(bins_.length) * place);
    return places;
  }

  [[nodiscard]] Index distance(const Mode& mode, Index place) const {
    return shortest(mode.frequency.bin - bins_.stored.first - place, bins_.length);
  }

  [[nodiscard]] bool is_near(const Mode& mode, Index first, Index size) const {
    return square(static_cast<double>(distance(mode, first + size / 2))) +
               square(mode.half_width()) <
           square(kFar * static_cast<double>(size) / 2);
  }

  /// At the nodes of each run of this size, from `first` on, that is not near the mode.
  void add_if_far(const Mode& mode, Index first, const std::vector<double>& tangents, Index size,
                  Values& sums) const {
    Values tail(sums.size());
    const auto count = static_cast<Index>(sums.size());
    kernels_.pole_response({tangent_of(mode, distance(mode, first), bins_.length),
                            tangents.data(),
                            count,
                            mode.amplitude * weight_of(mode, bins_.length),
                            {},
                            0},
                           tail.data(), nullptr);
    for (Index node = 0; node < count; node += kNodes, first += size) {
      for (Index i = is_near(mode, first, size) ? kNodes : 0; i < kNodes; ++i)
        sums[node + i] += tail[node + i];
    }
  }

  const Kernels& kernels_;
  const Bins& bins_;
  const Modes& modes_;
  Tile near_;
  std::vector<double> run_nodes_;  // as tangents
  std::vector<double> to_nodes_;
  std::vector<double> to_bins_;
  Values far_;  // [stretch][node]
};

}  // namespace

const Complex* Bins::view(Span span, Values& copy) const {
  if (stored.holds(span)) return values + (span.first - stored.first);
  if (is_whole() && stored.holds({span.first + length, span.last + length}))
    return values + span.first + length;
  copy.assign(span.size(), 0.0);
  const Span known = is_whole() ? span : span.within(stored);
  for (Index k = known.first; k <= known.last; ++k) {
    const Index bin = is_whole() ? mod(k, length) : k;
    copy[k - span.first] =
        stored.holds(bin) ? values[bin - stored.first] : std::conj(values[length - bin]);
  }
  return copy.data();
}

Values Bins::read(Span span) const {
  Values copy;
  const Complex* bins = view(span, copy);
  return {bins, bins + span.size()};
}

void Bins::subtract(Context& context, const Modes& modes) const {
  Modes own;
  for (const Mode& mode : modes) {
    own.push_back(mode.negated());
    if (is_real) own.push_back(mode.negated().mirrored());
  }
  const Tails tails(context.kernels, *this, own);
  const Index stretches = ceil_div(stored.size(), kStretch);
  context.team.run(stretches, stretches > 8,
                   [&](Index stretch, int) { tails.add_to(stretch * kStretch); });
}

Tile::Tile(const Kernels& kernels_, const Bins& bins, Span span, Index step)
    : Band(kernels_),
      length_(bins.length),
      is_real_(bins.is_real),
      span_(span),
      step_(step),
      tangents_(tangents_of(ceil_div(span.size(), step), step, length_)) {
  values.resize(tangents_.size());
}

std::unique_ptr<Tile> Tile::around(const Kernels& kernels, const Bins& bins, const Cut& cut,
                                   const Modes& pending) {
  auto [span, core, top, most_values] = cut;
  if (span.size() > bins.length) span = Span::around(span.middle(), (bins.length - 1) / 2);
  span = bins.usable(span);
  const Index step = ceil_div(span.size(), most_values);
  auto tile = std::make_unique<Tile>(kernels, bins, span, step);
  Values copy;
  const Complex* all = bins.view(span, copy);
  for (Index i = 0; i < tile->size(); ++i) tile->values[i] = all[i * step];
  for (const Mode& mode : pending) {
    if (std::abs(tile->from_first(mode.frequency.bin)) < kUnseenTiles * span.size())
      tile->add(mode.negated(), tile->values.data());
  }

  // Heights are taken under a Hann taper, which shows no tails.
  const auto height = [&values = tile->values](Index i) {
    return power_of(values[i] - (values[i - 1] + values[i + 1]) / 2.0);
  };
  const Span inner{1, tile->size() - 2};
  Span kept = Span{(core.first - span.first) / step, (core.last - span.first) / step}.within(inner);
  for (Index i = kept.first; i <= kept.last; ++i) top = std::max(top, height(i));
  for (const Index way : {-1, 1}) {
    Index& edge = way < 0 ? kept.first : kept.last;
    Index i = edge + 4 * way;
    for (edge = i; inner.holds(i) && height(i) <= top; i += way)
      edge = i - 2 * way == edge || height(i) < height(edge) ? i : edge;
    if (!inner.holds(i) || top == 0) edge = way < 0 ? 0 : tile->size() - 1;
  }
  Values values(&tile->values[kept.first], &tile->values[kept.last] + 1);
  tile->values.swap(values);
  tile->tangents_.resize(kept.size());
  tile->span_ = {span.first + kept.first * step, span.first + kept.last * step};
  tile->background = polynomials(kept.size(), kBackgroundTerms);
  return tile;
}

Index Tile::from_first(Index bin) const {
  return span_.size() / 2 + shortest(bin - span_.first - span_.size() / 2, length_);
}

void Tile::start_at(Index sample, Index moments) {
  onset_ = sample;
  Mode first;
  Mode step;
  first.frequency.bin = -span_.first;
  step.frequency.bin = -step_;
  const auto wave = [&](Complex value, Complex turn) {
    Values all(size());
    for (Complex& each : all) each = std::exchange(value, times(value, turn));
    return all;
  };
  const Complex turn = step.after(sample, length_);
  impulse_ = wave(first.after(sample, length_), turn);
  attack.clear();
  for (Index moment = 0; moment < moments; ++moment) {
    // They lie twice as close as the bins can resolve, and so cover all between them.
    const double before = (static_cast<double>(moment) - 0.5) / 2;
    Values shape = wave(1, turn * std::polar(1.0, 2 * kPi * before / static_cast<double>(size())));
    remove_background(shape.data());
    const double unit = 1 / std::sqrt(energy_of(shape) + 1e-12);
    for (Complex& value : shape) value *= unit;
    attack.push_back(std::move(shape));
  }
}

Values Tile::spectrum(const Values& samples) const {
  Values bins = samples;
  for (std::size_t i = 0; i < impulse_.size(); ++i)
    bins[i] = times(bins[i], std::conj(impulse_[i]));
  return bins;
}

/// A mode's bins are a pole, times its first value less what it has become at the end.
void Tile::delay(const Mode& mode, Complex* value, Complex* slope) const {
  const Complex turn(0, 2 * kPi);
  const Complex whole = mode.after(length_, length_);
  const Complex end = mode.after(length_ - onset_, length_);
  const Complex end_slope =
      end * turn * (static_cast<double>(length_ - onset_) / static_cast<double>(length_));
  const Complex unit = 1.0 / (1.0 - whole + 1e-150);
  const Complex unit_slope = unit * whole * turn;  // over the unit
  for (Index i = 0; i < size(); ++i) {
    const Complex factor = times(impulse_[i] - end, unit);
    if (slope != nullptr)
      slope[i] = times(slope[i], factor) +
                 times(value[i], times(factor, unit_slope) - times(end_slope, unit));
    value[i] = times(value[i], factor);
  }
}

void Tile::respond(const Mode& mode, Complex* value, Complex* slope) const {
  const auto n = static_cast<double>(length_);
  const Index own = from_first(mode.frequency.bin);
  const Complex weight = weight_of(mode, length_);
  kernels.pole_response({tangent_of(mode, own, length_), tangents_.data(), size(), weight,
                         kPi / n + Complex(0, 2 * kPi) * weight, kPi / n},
                        value, slope);
  if (onset_ > 0) return delay(mode, value, slope);
  const Complex pole(mode.frequency.offset, mode.decay / (2 * kPi));
  if (power_of(pole) > square(kOnBin) || own % step_ != 0) return;
  const Complex half_turn(0, kPi * (1 - 1 / n));
  const double curve = -2 * square(kPi) / 3 * (1 - 1 / n) * (1 - 0.5 / n);
  for (Index k = mod(own, length_); k < span_.size(); k += length_) {
    value[k / step_] = 1.0 + pole * (half_turn + curve * pole);
    if (slope != nullptr) slope[k / step_] = half_turn + 2 * curve * pole;
  }
}

bool Tile::shows_mirror(const Mode& mode) const {
  return is_real_ && std::abs(from_first(-mode.frequency.bin)) < kUnseenTiles * span_.size();
}

bool Tile::holds(const Mode& mode) const {
  const Complex pole = pole_of(mode);
  const double edge = kEdge + pole.imag();
  const double below = is_real_ && span_.first == 0 ? -1 : edge;
  const double above = is_real_ && span_.last + step_ > length_ / 2 ? -1 : edge;
  // Every few bins would miss a narrow mode, and a wide tile has too many of them.
  const bool is_wide_enough =
      span_.size() <= 64 || static_cast<double>(span_.size()) < 128 * mode.half_width();
  return is_wide_enough && below <= pole.real() &&
         pole.real() <= static_cast<double>(size() - 1) - above;
}

Complex Tile::pole_of(const Mode& mode) const {
  return Complex(static_cast<double>(from_first(mode.frequency.bin)) + mode.frequency.offset,
                 mode.decay / (2 * kPi)) /
         static_cast<double>(step_);
}

Modes Tile::modes_at(const Values& poles) const {
  Modes modes(poles.size());
  for (std::size_t i = 0; i < poles.size(); ++i) {
    const Complex pole = poles[i] * static_cast<double>(step_);
    modes[i].frequency = Frequency{span_.first, 0} + pole.real();
    modes[i].decay = 2 * kPi * pole.imag();
  }
  return modes;
}

}  // namespace dsft::lines
