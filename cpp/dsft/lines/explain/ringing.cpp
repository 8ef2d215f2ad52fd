#include "dsft/lines/explain/ringing.hpp"

#include <numeric>

#include "dsft/core/sorting.hpp"
#include "dsft/lines/explain/least_squares.hpp"
#include "dsft/lines/explain/pencil.hpp"
#include "dsft/lines/explain/strip.hpp"
#include "dsft/lines/statistics.hpp"

namespace dsft::lines {

namespace {

/// A real signal's drift. It stays at zero, where it is its own mirror image.
bool is_settling(const Mode& mode) { return !mode.is_pinned && mode.frequency.value() == 0; }

bool overlap(const Mode& a, const Mode& b, double bins) {
  return &a != &b && !a.is_offset() && !b.is_offset() && !is_settling(a) && !is_settling(b) &&
         std::abs(a.frequency - b.frequency) < bins + a.half_width() + b.half_width();
}

/// Modes that only spell one line lie as close as the bins, and some of them grow.
bool are_crowded(const Modes& modes, double least_decay) {
  std::size_t crowded = 0;
  for (const Mode& mode : modes) {
    const auto is_close = [&](const Mode& other) { return overlap(mode, other, 1.8); };
    if (std::none_of(modes.begin(), modes.end(), is_close)) continue;
    if (mode.decay < least_decay || 3 * ++crowded > kFewModes) return true;
  }
  return false;
}

/// Those that may be noise, even once they are polished. The errors are for a noise of 1.
void drop_faint(Modes& modes, double noise) {
  const auto is_faint = [&](const Mode& mode) {
    return power_of(mode.amplitude) <
           needed_significance(1) * square(mode.errors.amplitude) * noise;
  };
  modes.erase(std::remove_if(modes.begin(), modes.end(), is_faint), modes.end());
}

/// And roughly the energy that it would take out. The bins of a mode that dies early are in phase.
std::pair<Complex, double> likeliest_pole(const Values& bins) {
  const auto count = static_cast<Index>(bins.size());
  Values sums(count + 1);
  std::partial_sum(bins.begin(), bins.end(), sums.begin() + 1);
  std::pair<Complex, double> best{tallest_pole(bins, 1).real(), 0};
  for (Index size = 1; 4 * size < count; size *= 3) {
    for (Index k = 0; k + size <= count; ++k) {
      const double gain = power_of(sums[k + size] - sums[k]) / static_cast<double>(size);
      if (gain <= best.second) continue;
      best.second = gain;
      if (size > 1)
        best.first = {static_cast<double>(2 * k + size - 1) / 2, static_cast<double>(size) / 3};
    }
  }
  return best;
}

}  // namespace

double price_of(const Mode& mode, double noise, Index bins) {
  const double unknowns = mode.may_decay ? 4 : 3;
  const auto places = static_cast<double>(bins);
  return std::log(places) + unknowns / 2 * std::log(std::max(places, mode.power() / noise));
}

RingingFit::RingingFit(const Record& record, Span span, const Values& values, double floor,
                       const Search& search, std::optional<Span> focus)
    : search_(search),
      record_(record),
      span_(span),
      values_(values),
      count_(span.size()),
      focus_(
          span.within(focus ? focus->joined(Span::around(focus->middle(), kValuesToSeek)) : span)),
      used_(count_ > 3 * kValuesToSeek ? span.within(focus_.widened(focus_.size() / 4)) : span),
      tile_(record.kernels(), record.bins(), used_,
            focus ? ceil_div(used_.size(), 3 * kValuesToSeek) : 1),
      floor_(floor) {
  for (Index i = 0; i < tile_.size(); ++i)
    tile_.values[i] = values[used_.first - span.first + i * tile_.step()];
  tile_.background = polynomials(tile_.size(), kBackgroundTerms);
  data_ = tile_.values;
  tile_.remove_background(data_.data());
}

void RingingFit::start_near(double onset, double doubt, Index moments) {
  moments_ = moments;
  const auto length = static_cast<double>(search_.length);
  const Index sample =
      std::clamp<Index>(static_cast<Index>(nearest(onset * length)), 1, search_.length - 1);
  // Near the start, the background would take the attack's place.
  onsets_ = Span::around(sample, static_cast<Index>(std::ceil(doubt * length)))
                .within({(sample + 1) / 2, search_.length - 1});
  tile_.start_at(sample, moments_);
  data_ = tile_.values;
  tile_.remove_background(data_.data());
}

/// To a share of its range. The misfit has one trough.
void RingingFit::find_onset(Modes& modes, double finest) {
  const auto misfit_at = [&](Index onset, Index moments) {
    tile_.start_at(onset, moments);
    data_ = tile_.values;
    tile_.remove_background(data_.data());
    return energy_of(solve_amplitudes(tile_, data_, modes));
  };
  Span range = onsets_;
  while (static_cast<double>(range.size() - 1) > finest * static_cast<double>(onsets_.size())) {
    // A real wave's zeros make steps in it, so the two probes must lie well apart.
    const Span probes{range.first + (range.size() - 1) / 3, range.last - (range.size() - 1) / 3};
    if (misfit_at(probes.first, 0) < misfit_at(probes.last, 0)) {
      range.last = probes.last - 1;
    } else {
      range.first = probes.first + 1;
    }
  }
  misfit_at(range.middle(), moments_);
}

/// The weakest claim goes first, since it may be what makes the others unsure.
bool RingingFit::simplify(Modes& modes, const Leftover& left) const {
  std::vector<double> evidence;
  std::vector<bool> decays;
  for (std::size_t i = 0; i < modes.size(); ++i) {
    const Mode& mode = modes[i];
    const auto [noise, looks] = left.near(i);
    evidence.push_back(mode.is_offset() || is_settling(mode)
                           ? HUGE_VAL
                           : power_of(mode.amplitude) /
                                 (2 * square(mode.errors.amplitude) * noise + 1e-300));
    // Two that overlap are one, unless their distance is known to a twentieth.
    for (const Mode& other : modes) {
      const double distance =
          square(mode.frequency - other.frequency) + square(mode.half_width() - other.half_width());
      if (other.power() > mode.power() && overlap(mode, other, 1) &&
          distance < square(20 * mode.errors.frequency) * noise)
        evidence.back() = 0;
    }
    decays.push_back(tile_.onset() > 0 || is_settling(mode) ||
                     (mode.may_decay && significance(square(mode.decay / mode.errors.decay) / noise,
                                                     0.5, looks) > needed_significance(1)));
  }
  bool has_fixed = false;
  for (std::size_t i = 0; i < modes.size(); ++i) {
    Mode& mode = modes[i];
    // Among steady lines, a decay within a bin is the beat of a neighbour that cannot be resolved.
    if (!mode.may_decay || is_settling(mode) ||
        (decays[i] && (decays[0] || mode.half_width() > 0.5)))
      continue;
    mode.amplitude *= std::sqrt(mean_power_of_decay(mode.decay));
    mode.decay = 0;
    mode.may_decay = false;
    has_fixed = true;
  }
  const auto weakest = std::min_element(evidence.begin(), evidence.end());
  if (has_fixed || modes.size() < 2 || *weakest > needed_significance(1) / 2) return has_fixed;
  modes.erase(modes.begin() + (weakest - evidence.begin()));
  return true;
}

/// Noise is often louder around a line, so it may have a level of its own near the strongest.
double RingingFit::score_of_rest(const Leftover& left) const {
  const auto count = static_cast<double>(used_.size());
  const Noise all = left.in_all();
  double score = score_of_noise(count, all.power);
  for (auto bins = static_cast<Index>(2 * kNearBins); 3 * bins < tile_.size(); bins += bins / 2) {
    const auto reach = static_cast<double>(bins);
    const Noise near = left.within(left.poles[0].real(), reach, 1);
    const double far = (all.power * all.looks - near.power * near.looks) / (all.looks - near.looks);
    const double inside = 2 * reach * static_cast<double>(tile_.step());
    if (near.looks > reach && far > 0 && far < near.power)
      score = std::min(score, score_of_noise(inside, near.power) +
                                  score_of_noise(count - inside, far) + std::log(count));
  }
  return score + score_of_noise(static_cast<double>(count_) - count, std::min(all.power, floor_));
}

Ringing RingingFit::polished(Modes modes) {
  if (modes.empty()) return {};
  for (Mode& mode : modes) {
    mode.may_decay = !mode.is_pinned;
    mode.onset = 0;
  }
  solve_amplitudes(tile_, data_, modes);
  // Once roughly, and again if the modes then leave little.
  for (int turn = 0; turn < 2 && onsets_.size() > 1; ++turn) {
    const double left = energy_of(polish(tile_, data_, modes)) / energy_of(data_);
    const double by_noise = 2 * floor_ * static_cast<double>(tile_.size()) / energy_of(data_);
    if (left > by_noise + (turn == 0 ? kMinorShare : kUnsteadyShare)) break;
    find_onset(modes, turn == 0 ? kSkirtShare / 2 : std::sqrt(left) / 10);
    if (turn == 1) onsets_ = Span::around(tile_.onset(), 0);
  }
  const auto polish_more = [&] {
    Values rest = polish(tile_, data_, modes);
    // Close modes are slow to converge, which matters only where they leave next to nothing.
    if (modes.size() > 1 && energy_of(rest) < square(kUnsteadyShare) * energy_of(data_))
      rest = polish(tile_, data_, modes, 2);
    sort_by(modes, [](const Mode& mode) {
      return mode.is_offset() || is_settling(mode) ? 0 : -mode.power();
    });
    return Leftover(tile_, modes, rest, search_.least_noise());
  };
  Leftover left = polish_more();
  while (simplify(modes, left)) left = polish_more();
  if (left.in_all().looks < 2) return {};
  Ringing ringing;
  ringing.left = left.in_all().power;
  const auto unknowns = static_cast<double>(2 * tile_.background_terms() - kBackgroundTerms);
  if (onsets_.last > 0) {
    Values rest = tile_.values;
    for (const Mode& mode : modes) tile_.add(mode.negated(), rest.data());
    for (const Values& shape : tile_.attack)
      ringing.attack += static_cast<double>(tile_.step()) *
                        power_of(dot(shape.data(), rest.data(), tile_.size()));
  }
  ringing.step = static_cast<double>(tile_.step());
  ringing.looks = left.in_all().looks;
  ringing.score = score_of_rest(left) +
                  unknowns / 2 * std::log(static_cast<double>(count_)) * (onsets_.last > 0 ? 1 : 0);
  for (std::size_t i = 0; i < modes.size(); ++i) {
    Mode& mode = modes[i];
    if (search_.is_real && mode.frequency.value() < 0) mode = mode.mirrored();
    mode.onset = static_cast<double>(tile_.onset()) / static_cast<double>(search_.length);
    mode.errors = mode.errors * std::sqrt(std::max(ringing.left, left.near(i).power));
    // How much of it there is depends on just when it begins.
    const double doubt = std::sqrt((ringing.attack + ringing.left) / static_cast<double>(count_));
    if (mode.onset > 0)
      mode.errors.amplitude =
          std::hypot(mode.errors.amplitude, (1 + mode.decay) * doubt,
                     mode.decay * std::abs(mode.amplitude) / static_cast<double>(search_.length));
    // A peak that stands apart was as good as named by the detector.
    const auto is_near = [&](const Mode& other) {
      return std::abs(other.frequency - mode.frequency) <
             kNearBins / 2 + mode.half_width() + other.half_width();
    };
    const bool is_apart =
        i > 0 && std::none_of(modes.begin(), modes.begin() + static_cast<Index>(i), is_near);
    ringing.score +=
        mode.is_offset() ? 0 : price_of(mode, ringing.left, count_) / (is_apart ? 2 : 1);
  }
  ringing.modes = std::move(modes);
  ringing.bins = std::move(left.bins);
  return std::isfinite(ringing.score) ? ringing : Ringing{};
}

Ringing RingingFit::on_all_bins(const Ringing& ringing, double rival) const {
  if (tile_.size() == count_ || ringing.modes.empty()) return ringing;
  RingingFit all(record_, span_, values_, floor_, search_, {});
  if (ringing.modes[0].onset > 0)
    all.start_near(ringing.modes[0].onset, moments_ > 2 ? 0 : 1 / static_cast<double>(count_),
                   moments_);
  // A polish gains about what the fewer bins cost each unknown.
  Modes modes = ringing.modes;
  const auto count = static_cast<double>(count_);
  const double gain = square(kSigmas) * ringing.step * static_cast<double>(modes.size());
  if (std::isfinite(rival) && modes[0].onset == 0 &&
      score_of_noise(count, energy_of(solve_amplitudes(all.tile_, all.data_, modes)) / count) >
          rival + gain + count / kSigmas)
    return {};
  return all.polished(modes);
}

Modes RingingFit::guesses(const Values& values, double misfit) const {
  const Values bins = tile_.spectrum(values);
  const Index step = ceil_div(tile_.size(), 2 * kValuesToSeek);
  Values some;
  for (Index i = 0; i < tile_.size(); i += step) some.push_back(bins[i]);
  Values poles;
  for (const Complex pole : pencil_poles(some, 1, floor_, misfit / static_cast<double>(step))) {
    if (std::abs(pole) < 2 * static_cast<double>(some.size()) && pole.imag() > -2)
      poles.push_back(pole * static_cast<double>(step));
  }
  return poles.size() > kFewModes ? Modes() : tile_.modes_at(poles);
}

void RingingFit::settle_if_slow(Mode& mode) const {
  if (!search_.is_real || std::abs(mode.frequency.value()) > std::max(1.0, mode.half_width() / 2))
    return;
  mode.frequency = {};
  mode.decay = std::max(mode.decay, 0.5);
}

/// The pencil's, unless it takes many to come near the noise. It costs far less than any fit.
Modes RingingFit::first_guesses(const Modes& known, double loudest) const {
  const auto size = static_cast<double>(tile_.size());
  Modes start = guesses(data_, size * loudest);
  if (are_crowded(start, -2 * kPi)) start.clear();
  if (start.empty() && known.empty()) return {};
  Modes finer = guesses(data_, std::max(size * floor_, 1e-9 * energy_of(data_)));
  if (!finer.empty() && !are_crowded(finer, -2 * kPi)) start = std::move(finer);
  // A real signal's poles come in pairs, and that of the offset is known.
  const auto is_spare = [&](const Mode& mode) {
    return (search_.is_real && mode.frequency.value() < -1) ||
           (!known.empty() && std::hypot(mode.frequency.value(), mode.decay) < 0.01);
  };
  start.erase(std::remove_if(start.begin(), start.end(), is_spare), start.end());
  for (Mode& mode : start) settle_if_slow(mode);
  start.insert(start.end(), known.begin(), known.end());
  return start;
}

/// Adds one at a time, while that may still beat the rival. Each gains less than the last.
Ringing RingingFit::with_more(Ringing best, double rival) {
  double gain = HUGE_VAL;
  while (!best.modes.empty() && best.modes.size() < kFewModes &&
         best.score - rival < kSigmas * gain && !are_crowded(best.modes, 0)) {
    const auto [pole, energy] = likeliest_pole(best.bins);
    if (best.left < 2 * floor_ && energy < 2 * kSigmas * best.left) break;
    // Only if it bends the others can a mode gain much more than it holds.
    if (best.score - rival > kSigmas * energy / best.left * best.step &&
        kUnsteadyShare / 20 * energy_of(data_) < energy_of(best.bins))
      break;
    Modes more = best.modes;
    more.push_back(tile_.modes_at({pole})[0]);
    settle_if_slow(more.back());
    Ringing next = polished(more);
    gain = best.score - next.score;
    if (!(gain > 1) || are_crowded(next.modes, 0)) break;
    best = std::move(next);
  }
  return best;
}

Ringing RingingFit::best(const Modes& known, const Modes& before, double rival) {
  // To win, they must come near the noise, and leave no more than would tie with the rival.
  const auto count = static_cast<double>(count_);
  const auto used = static_cast<double>(used_.size());
  const double tie = std::exp((rival - score_of_noise(count - used, floor_)) / used - 1) / kPi;
  const double loudest = std::min(square(kSigmas) * floor_, 2 * tie);
  floor_ = std::min(floor_, loudest);
  Modes start = first_guesses(
      known, std::max(loudest, 1e-9 * energy_of(data_) / static_cast<double>(tile_.size())));
  if (onsets_.last > 0 && 3 * start.size() > kFewModes) return {};
  const bool is_guess = known.empty() && before.empty();
  if (start.empty()) start = before;
  if (start.empty()) return {};
  // A polish mends the guesses' own errors, but takes little of what noise leaves.
  const double rough = (onsets_.last > 0 ? 1 : kUnsteadyShare) * kUnsteadyShare * energy_of(data_);
  const double energy = energy_of(solve_amplitudes(tile_, data_, start));
  const double left = (energy - rough) / static_cast<double>(tile_.size());
  const double prices = static_cast<double>(start.size()) * 3 * std::log(count);
  if (is_guess && left > 2 * std::min(loudest, tie * std::exp(-prices / used))) return {};
  if (known.empty() && start.size() > 1)
    drop_faint(start, energy / static_cast<double>(tile_.size()));
  if (start.empty()) return {};
  Ringing best = polished(start);
  if (is_guess && best.left > square(kSigmas) * loudest && best.modes.size() > 1) return {};
  for (int turn = 0; turn < 2 && search_.is_real && !known.empty() && best.left > 2 * floor_;
       ++turn) {
    start.emplace_back().decay = turn == 0 ? 2 : 16;
    Ringing next = polished(start);
    if (next.score < best.score) best = std::move(next);
  }
  best = with_more(std::move(best), rival);
  const auto is_fit = [&](double slack) {
    return best.score < rival + slack && best.left < loudest && !are_crowded(best.modes, 0);
  };
  if (is_fit(kSigmas * std::sqrt(static_cast<double>(count_ - tile_.size()) * best.step)))
    best = on_all_bins(best, rival);
  return is_fit(0) ? best : Ringing{};
}

}  // namespace dsft::lines
