#include "dsft/modes/residual.hpp"

#include <algorithm>
#include <array>

namespace dsft {
namespace {

// A mode's tail is smooth, so from this many half tiles away it is interpolated between this many
// nodes. That errs by less than 1e-9 of the mode.
constexpr Index kTile = 256;
constexpr double kFar = 6;
constexpr int kNodes = 6;
constexpr std::array<double, kNodes> kChebyshev = {-0.9659258262890683, -0.7071067811865476,
                                                   -0.2588190451025208, 0.2588190451025208,
                                                   0.7071067811865476,  0.9659258262890683};

// Nearer to its bin than this, a mode's response is 0 / 0, and a series takes over.
constexpr double kOnBin = 1e-4;

/// exp(2 pi i circles - decay) - 1, however small.
Complex turn_less_one(double circles, double decay) {
  const double x = kPi * circles;
  const bool is_small = std::abs(x) < 0.01;  // as most are, and then a series is much faster
  const double sine = is_small ? x * (1 - x * x / 6 * (1 - x * x / 20)) : std::sin(x);
  const double cosine =
      is_small ? 1 - x * x / 2 * (1 - x * x / 12 * (1 - x * x / 30)) : std::cos(x);
  const double growth = decay == 0 ? 0 : std::expm1(-decay);
  return {growth - 2 * square(sine) * (1 + growth), 2 * sine * cosine * (1 + growth)};
}

/// (1 + a) (1 + b) - 1
Complex composed(Complex a, Complex b) {
  const Complex product = times(a, b);
  return {a.real() + b.real() + product.real(), a.imag() + b.imag() + product.imag()};
}

/// Adds `weight / composed(start, step)` to each sum. The parts lie apart, for the vector units.
void add_tail(Complex weight, Complex start, const double* __restrict step_real,
              const double* __restrict step_imag, Index count, double* __restrict real,
              double* __restrict imag) {
  const double a = start.real();
  const double b = start.imag();
  for (Index i = 0; i < count; ++i) {
    const double x = a + (1 + a) * step_real[i] - b * step_imag[i];
    const double y = b + (1 + a) * step_imag[i] + b * step_real[i];
    const double unit = 1 / (x * x + y * y);
    real[i] += (weight.real() * x + weight.imag() * y) * unit;
    imag[i] += (weight.imag() * x - weight.real() * y) * unit;
  }
}

template <bool WithSlope>
void fill_response(Complex at_end, Complex start, double length, const double* __restrict step_real,
                   const double* __restrict step_imag, Index count, double* __restrict value,
                   double* __restrict slope) {
  for (Index i = 0; i < count; ++i) {
    const Complex u = composed(start, {step_real[i], step_imag[i]});
    const double unit = 1 / (length * power_of(u));
    const Complex q(u.real() * unit, -u.imag() * unit);
    const Complex own = times(at_end, q);
    value[2 * i] = own.real();
    value[2 * i + 1] = own.imag();
    if constexpr (WithSlope) {
      const Complex turned = times(own, {1 + u.real(), u.imag()});
      const Complex rate =
          times(q, {1 + at_end.real() - turned.real(), at_end.imag() - turned.imag()});
      slope[2 * i] = -2 * kPi * rate.imag();
      slope[2 * i + 1] = 2 * kPi * rate.real();
    }
  }
}

/// The distance that stands for all those a multiple of the length from it, the least in size.
Index shortest(Index distance, Index length) {
  const Index once = distance + length / 2 + (distance < -(length / 2) ? length : 0);
  return mod(once, length) - length / 2;
}

}  // namespace

Residual::Residual(const Bins& bins) : bins_(bins), origin_(bins.stored.first) {
  const Complex step = turn_less_one(-1 / static_cast<double>(length()), 0);
  Complex turn;
  for (Index k = 0; k <= kTile; ++k, turn = composed(turn, step)) {
    step_real_.push_back(turn.real());
    step_imag_.push_back(turn.imag());
  }
}

void Residual::respond(const Mode& mode, Span span, Complex* value, Complex* slope) const {
  const auto n = static_cast<double>(length());
  const Complex at_end = turn_less_one(mode.frequency.offset, mode.decay);
  const Complex pole(mode.frequency.offset, mode.decay / (2 * kPi));
  for (Index done = 0; done < span.size();) {
    // A run starts afresh at the mode's own bin, where it would lose its digits.
    const Index distance = shortest(span.first + done - mode.frequency.bin, length());
    const Index count =
        std::min({span.size() - done, kTile, distance < 0 ? -distance : length() - distance});
    const Complex start =
        turn_less_one((mode.frequency.offset - static_cast<double>(distance)) / n, mode.decay / n);
    const Index first = distance == 0 && power_of(pole) < square(kOnBin) ? 1 : 0;
    if (first == 1) {
      const Complex half_turn(0, kPi * (1 - 1 / n));
      const double curve = -2 * square(kPi) / 3 * (1 - 1 / n) * (1 - 0.5 / n);
      value[done] = 1.0 + pole * (half_turn + curve * pole);
      if (slope != nullptr) slope[done] = half_turn + 2 * curve * pole;
    }
    const auto own = [&](Index i) { return reinterpret_cast<double*>(value + done + i); };
    if (slope == nullptr) {
      fill_response<false>(at_end, start, n, &step_real_[first], &step_imag_[first], count - first,
                           own(first), nullptr);
    } else {
      fill_response<true>(at_end, start, n, &step_real_[first], &step_imag_[first], count - first,
                          own(first), reinterpret_cast<double*>(slope + done + first));
    }
    done += count;
  }
}

Span Residual::usable(Span span) const {
  if (!bins_.is_whole()) span = span.within(bins_.stored.widened(-1));
  if (bins_.is_real) return span.within({0, length() / 2});
  return span.size() > length() ? Span::around((span.first + span.last) / 2, (length() - 1) / 2)
                                : span;
}

void Residual::add(const Mode& mode) {
  modes_.push_back(mode);
  modes_.back().is_new = false;
  const auto n = static_cast<double>(length());
  const auto add_term = [&](const Mode& one) {
    const auto from_origin = static_cast<double>(shortest(one.frequency.bin - origin_, length()));
    terms_.push_back({one.frequency, one.decay, one.amplitude,
                      one.amplitude * turn_less_one(one.frequency.offset, one.decay) / n,
                      turn_less_one((from_origin + one.frequency.offset) / n, one.decay / n)});
  };
  add_term(mode);
  if (is_real()) add_term(mode.mirrored());
}

std::vector<Mode> Residual::take(Span span, double widest) {
  std::vector<Mode> taken;
  const std::size_t parts = is_real() ? 2 : 1;
  for (std::size_t i = modes_.size(); i-- > 0;) {
    Frequency frequency = modes_[i].frequency;
    if (!is_real()) frequency.bin = span.first + mod(frequency.bin - span.first, length());
    if (!span.holds(frequency.bin) || modes_[i].half_width() > widest) continue;
    taken.push_back(modes_[i]);
    taken.back().frequency = frequency;
    modes_[i] = modes_.back();
    modes_.pop_back();
    for (std::size_t part = parts; part-- > 0; terms_.pop_back())
      terms_[i * parts + part] = terms_.back();
  }
  std::sort(taken.begin(), taken.end(),
            [](const Mode& a, const Mode& b) { return a.frequency < b.frequency; });
  return taken;
}

void Residual::read(Span span, Complex* out) const {
  if (span.size() == 0) return;
  const Index tile = ceil_div(span.size(), ceil_div(span.size(), kTile));
  for (Index first = span.first; first <= span.last; first += tile, out += tile) {
    const Span part = span.within({first, first + tile - 1});
    copy(part, out);
    if (!terms_.empty()) subtract(part, out);
  }
}

void Residual::copy(Span span, Complex* out) const {
  const Span stored = bins_.stored;
  if (stored.holds(span.first) && stored.holds(span.last)) {
    const Complex* from = bins_.values + (span.first - stored.first);
    for (Index i = 0; i < span.size(); ++i) out[i] = from[i] * bins_.scale;
    return;
  }
  for (Index i = 0, k = mod(span.first, length()); i < span.size();
       ++i, k = add_mod(k, 1, length())) {
    out[i] =
        (stored.holds(k) ? bins_.values[k] : std::conj(bins_.values[length() - k])) * bins_.scale;
  }
}

void Residual::subtract(Span tile, Complex* out) const {
  const auto n = static_cast<double>(length());
  const Index middle = (tile.first + tile.last) / 2;
  const double half = std::max(16.0, static_cast<double>(tile.size() + 1) / 2);
  const auto from_origin = static_cast<double>(shortest(middle - origin_, length()));
  std::array<double, kNodes> node_real{};
  std::array<double, kNodes> node_imag{};
  for (int i = 0; i < kNodes; ++i) {
    const Complex turn = turn_less_one(-(from_origin + half * kChebyshev[i]) / n, 0);
    node_real[i] = turn.real();
    node_imag[i] = turn.imag();
  }
  const Complex to_first =
      turn_less_one(-(from_origin + static_cast<double>(tile.first - middle)) / n, 0);

  std::array<double, kNodes> tail_real{};
  std::array<double, kNodes> tail_imag{};
  std::array<double, kTile> real{};
  std::array<double, kTile> imag{};
  for (const Term& term : terms_) {
    const auto distance = static_cast<double>(shortest(term.frequency.bin - middle, length()));
    if (square(distance) + square(term.decay / (2 * kPi)) > square(kFar * half)) {
      add_tail(term.weight, term.turn, node_real.data(), node_imag.data(), kNodes, tail_real.data(),
               tail_imag.data());
    } else if (std::abs(distance) > half + 1) {
      add_tail(term.weight, composed(term.turn, to_first), step_real_.data(), step_imag_.data(),
               tile.size(), real.data(), imag.data());
    } else {
      Mode mode;
      mode.frequency = term.frequency;
      mode.decay = term.decay;
      std::vector<Complex> response(tile.size());
      respond(mode, tile, response.data(), nullptr);
      for (Index i = 0; i < tile.size(); ++i) out[i] -= times(term.amplitude, response[i]);
    }
  }

  std::array<Complex, kNodes> tail;
  for (int i = 0; i < kNodes; ++i) tail[i] = {tail_real[i], tail_imag[i]};
  // Newton's divided differences.
  for (int order = 1; order < kNodes; ++order) {
    for (int i = kNodes - 1; i >= order; --i)
      tail[i] = (tail[i] - tail[i - 1]) / (kChebyshev[i] - kChebyshev[i - order]);
  }
  const double step = 1 / half;
  const double start = static_cast<double>(tile.first - middle) * step;
  for (int i = 0, count = static_cast<int>(tile.size()); i < count; ++i) {
    const double x = start + i * step;
    double sum_real = tail[kNodes - 1].real();
    double sum_imag = tail[kNodes - 1].imag();
    for (int node = kNodes - 2; node >= 0; --node) {
      sum_real = sum_real * (x - kChebyshev[node]) + tail[node].real();
      sum_imag = sum_imag * (x - kChebyshev[node]) + tail[node].imag();
    }
    out[i] -= Complex(sum_real + real[i], sum_imag + imag[i]);
  }
}

}  // namespace dsft
