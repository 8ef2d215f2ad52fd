#include "dsft/lines/report/shapes.hpp"

#include "dsft/core/sorting.hpp"

namespace dsft::lines {
namespace {

// What a steady mode leaves is its shape only if it lies within about this many bins of it.
constexpr double kWidestShape = 48;

/// A ring-down that is not struck at the very start, or not in an instant, leaves a small, wide
/// rest.
bool is_attack(const Line& rest, const Mode& mode) {
  return mode.decay > 1 && rest.power() < kMinorShare * (rest.power() + mode.power()) &&
         rest.width > 4 * (1 + mode.half_width());
}

/// What two sets of modes have together, beyond the sum of their powers.
double interference(const Modes& these, const Modes& those) {
  double power = 0;
  for (const Mode& a : these) {
    for (const Mode& b : those) power += a.interference(b);
  }
  return power;
}

/// Lines that are no modes are one if each lies in the other's core. Modes that leave one shape
/// between them need only touch or cancel: they spell a line that varies, or starts late.
bool are_one(const Entry& a, const Entry& b) {
  if (!a.is_subtracted && !b.is_subtracted &&
      interference(a.modes, b.modes) < -kMinorShare * (a.line.power() + b.line.power()))
    return true;
  const auto [narrow, wide] = std::minmax(a.line.width, b.line.width);
  const bool share_a_shape =
      !a.modes.empty() && !b.modes.empty() && a.place.span.meets(b.place.span);
  const double reach = share_a_shape ? std::max(2.0, narrow + wide) : std::min(2 * narrow, wide);
  return !a.line.is_mode && !b.line.is_mode &&
         std::abs(a.line.frequency - b.line.frequency) < reach;
}

Entry with_shape(const Observation& observation, const Mode& mode, Entry shape, Index length) {
  Line& line = shape.line;
  double power = mode.power() + line.power();
  const double share = line.power() / power;
  if (share < kUnsteadyShare) return {nearly(mode, power, share), shape.place, {}, {mode}, true};
  // A pause cancels twice the power that it leaves, and a gradual attack up to four times.
  const bool has_attack = is_attack(line, mode);
  const double most_lost = std::min((has_attack ? 4 : 2) * line.power(), power / 2);
  power += std::clamp(observation.overlap(shape.place, mode), -most_lost, 2 * line.power());
  const Line alone = line_of(mode);
  const double distance =
      std::remainder(line.frequency - mode.frequency, static_cast<double>(length));
  line.frequency = mode.frequency + (share > 0.5 ? share * distance : 0);
  line.mode_frequency = mode.frequency;
  line.mode_phase = alone.phase;
  line.in_mode = 1 - share;
  line.width = std::max(mode.half_width(), std::sqrt(share) * std::hypot(line.width, distance));
  if (has_attack && observation.record() != nullptr) {
    line.width = mode.half_width();
    const Span own = shape.place.span = alone.extent();
    shape.place.flanks = {Span{own.first - own.size(), own.first - 1},
                          Span{own.last + 1, own.last + own.size()}};
  }
  line.errors.frequency = std::hypot(alone.errors.frequency, share * line.width);
  line.errors.amplitude = std::hypot(alone.errors.amplitude, line.errors.amplitude,
                                     kUnsteadyShare / 2 * std::sqrt(power));
  line.amplitude = line.peak_amplitude = std::sqrt(power);
  shape.modes = {mode};
  return shape;
}

/// A ring-down that begins as 1 - depth exp(-rate t) has less power, and a later, lower peak.
void soften(Line& line, double decay, double rate, double depth) {
  const double kept =
      std::sqrt(1 - 4 * depth * decay / (decay + rate) + square(depth) * decay / rate);
  const double summit = std::max(0.0, std::log(depth * rate / decay) / (rate - decay));
  line.errors.amplitude = std::hypot(line.errors.amplitude, (1 - kept) * line.amplitude / kSigmas);
  line.amplitude *= kept;
  line.peak_amplitude *= std::exp(-decay * summit) - depth * std::exp(-rate * summit);
}

/// A wide mode that takes more power from narrower ones than it has is their attack, and no line.
void drop_if_it_cancels(std::size_t wide, const Modes& modes, Entries& entries) {
  const Mode& own = modes[wide];
  std::vector<std::size_t> ringing;
  double lost = 0;
  Complex start;
  for (std::size_t i = 0; i < modes.size() && own.decay > 1; ++i) {
    const Mode& mode = modes[i];
    if (mode.decay <= 0 || 2 * mode.decay > own.decay ||
        std::abs(mode.frequency - own.frequency) > 2 * own.half_width())
      continue;
    ringing.push_back(i);
    lost -= own.interference(mode);
    start += mode.amplitude;
  }
  if (lost <= own.power()) return;
  const double depth = std::abs(own.amplitude) / std::max(std::abs(start), std::abs(own.amplitude));
  for (const std::size_t i : ringing) soften(entries[i].line, modes[i].decay, own.decay, depth);
  entries[wide].line.amplitude = 0;
}

}  // namespace

bool Shapes::take(const Entry& entry) {
  const double cell = observation_.spectra().bins_per_cell;
  // A little over the window's own width.
  const double blur = cell * observation_.spectra().bandwidth / 2;
  const Line& line = entry.line;
  const double width = line.width;
  std::vector<std::size_t> near;
  double power = 0;
  for (std::size_t i = 0; i < modes_.size(); ++i) {
    const Mode& mode = modes_[i];
    const double distance =
        std::abs(std::remainder(mode.frequency - line.frequency, static_cast<double>(length_)));
    if (mode.is_offset() || distance > std::max(3.0, cell / 2) + 2 * (width + mode.half_width()))
      continue;
    // What is wide and strong is another line, unless it cancels the mode, as a pause does.
    if (std::hypot(width, distance) > std::max({kWidestShape, blur, 4 * mode.half_width()}) &&
        line.power() > kUnsteadyShare * mode.power() && !is_attack(line, mode) &&
        observation_.overlap(entry.place, mode) > -line.power() / 2)
      continue;
    near.push_back(i);
    power += mode.power();
  }
  if (power < kMinorShare * (power + line.power())) return false;
  for (const std::size_t i : near) {
    const double own = line.power() * modes_[i].power() / power;
    const double total = shapes_[i].line.power() + own;
    if (2 * own > total) shapes_[i] = entry;
    shapes_[i].line.amplitude = std::sqrt(total);
  }
  return true;
}

Entries Shapes::entries() const {
  Entries entries(modes_.size());
  for (std::size_t i = 0; i < modes_.size(); ++i) {
    if (!modes_[i].is_offset())
      entries[i] = with_shape(observation_, modes_[i], shapes_[i], length_);
  }
  for (std::size_t i = 0; i < modes_.size(); ++i) drop_if_it_cancels(i, modes_, entries);
  const auto is_none = [](const Entry& entry) { return entry.line.amplitude == 0; };
  entries.erase(std::remove_if(entries.begin(), entries.end(), is_none), entries.end());
  return entries;
}

void join_overlapping(Entries& entries) {
  sort_by(entries, [](const Entry& entry) { return entry.line.frequency; });
  Entries joined;
  for (Entry& entry : entries) {
    Entry* last = joined.empty() ? nullptr : &joined.back();
    if (last == nullptr || !are_one(*last, entry)) {
      joined.push_back(std::move(entry));
      continue;
    }
    if (entry.line.amplitude > last->line.amplitude) std::swap(entry, *last);
    Line& line = last->line;
    const double share = entry.line.power() / (entry.line.power() + line.power());
    const double distance = entry.line.frequency - line.frequency;
    const double power = entry.line.power() + line.power();
    line.frequency = line.frequency + share * distance;
    line.width = std::hypot(line.width, std::sqrt(share * (1 - share)) * distance);
    line.errors.frequency = std::hypot(line.errors.frequency, share * distance);
    last->place.span = last->place.span.joined(entry.place.span);
    line.amplitude =
        std::sqrt(std::max(power + interference(last->modes, entry.modes), kMinorShare * power));
    line.errors.amplitude = std::hypot(line.errors.amplitude, entry.line.errors.amplitude);
    last->modes.insert(last->modes.end(), entry.modes.begin(), entry.modes.end());
  }
  entries.swap(joined);
}

}  // namespace dsft::lines
