#include "dsft/lines/choose/choice.hpp"

#include "dsft/lines/choose/traits.hpp"
#include "dsft/lines/detect/cfar.hpp"
#include "dsft/lines/detect/contrast.hpp"
#include "dsft/lines/explain/resonances.hpp"

namespace dsft::lines {
namespace {

void dismiss(Docket& docket, const Entry& entry) {
  docket.found.wide.push_back({entry.line.span, entry.line.upper_bound()});
}

class Choice : Case {
 public:
  Choice(Docket& docket_, const Entry& entry_, Span span_)
      : Case(docket_, entry_, trimmed(span_, entry_.line.frequency.bin)), line_(entry.line) {}

  /// Such as the tails of a stronger line, which a carrier would follow.
  [[nodiscard]] bool holds_another() const {
    const double excess = energy_of(values) - 2 * line_.noise * static_cast<double>(span.size());
    return !line_.is_mode && !entry.is_doubted && excess > 2 * line_.power();
  }

  /// `known` is what a fit of several resonances says of this one.
  void run(const Resonance* known = nullptr,  // NOLINT(misc-no-recursion)
           bool was_struck = false) {
    // A mode that leaves little stands, unless a few more leave only noise.
    Ringing ringing;
    if (line_.is_mode) {
      ringing = fit_modes(score_of_noise(static_cast<double>(span.size()), 2 * floor), 0);
      if (ringing.left > 2 * floor || lines_among(ringing).empty()) return list(entry);
    }
    const Strip strip = strip_of(values);
    floor = strip.noise;
    Carrier carrier = fit_carrier(docket.record.context(), strip, line_.frequency.value(), leader(),
                                  entry.is_doubted && contrast() < kSigmas);
    if (carrier.course.empty()) return dismiss(docket, entry);
    // Of two that fit alike, the account that says more is taken.
    const double lead = needed_significance(1);
    const bool is_oscillator = !entry.is_doubted && is_one_oscillator(strip, carrier);
    const bool is_struck = !is_oscillator && (was_struck || is_struck_again(carrier.course));
    if (is_struck) carrier.score = HUGE_VAL;
    Resonances resonances;
    if (!is_oscillator)
      resonances = fit_resonances(docket.record.kernels(), strip, line_,
                                  carrier.score + (entry.is_doubted ? lead : -lead));
    const double rival = std::min(carrier.score, resonances.score + lead);
    const double onset = onset_of(carrier.course);
    if (!line_.is_mode && !is_struck)
      ringing = fit_modes(
          rival, entry.is_doubted && onset > 0 && contrast() < square(kSigmas) ? 0 : onset);
    const Modes lines = lines_among(ringing);
    const bool splits = lines.size() > 1 + neighbours.size();
    const bool is_all_listed = !line_.is_mode || splits || lines.size() == ringing.modes.size();
    if (ringing.score + (splits ? lead : 0) < rival && is_all_listed && settle(lines, ringing))
      return;
    if (line_.is_mode) return list(entry);
    if (entry.is_doubted) {
      const bool is_sweep =
          carrier.score + lead < resonances.score && is_on_throughout(carrier.course);
      const bool is_line = is_sweep || (rival < carrier.score && stands_out());
      if (!is_line) return dismiss(docket, entry);
    }
    measure_power(strip);
    if (rival < carrier.score) {
      const std::vector<Hill>& hills = resonances.hills;
      if (known == nullptr && hills.size() > 1 && !docket.search.is_folded &&
          split(hills, is_struck))
        return;
      if (known != nullptr) return list(as_resonance(*known));
      if (hills.size() == 1 && is_resonance(hills[0], is_struck)) {
        // The detector's flanks lie on its tails.
        if (entry.left_out.empty() && neighbours.empty())
          line_.amplitude = std::sqrt(
              std::clamp(hills[0].excess, line_.power(), (1 + kMinorShare) * line_.power()));
        return list(as_resonance(hills[0].leader));
      }
      // Broad noise with no shape of its own must not take the place of a line.
      if (line_.width > kValuesToSeek &&
          line_.power() < square(kSigmas) * line_.width * entry.place.floor)
        return dismiss(docket, entry);
      if (is_band_of_noise(strip))
        return list(as_resonance({line_.frequency.value(), line_.width, 0, line_.errors.frequency,
                                  kMinorShare * line_.width}));
    }
    list_as_carrier(carrier, onset);
    if (docket.leader.course.empty() && rival == carrier.score) docket.leader = std::move(carrier);
  }

 private:
  void list(Entry listed) const {
    listed.is_doubted = false;
    listed.is_explained = true;
    listed.line.noise = line_.noise;
    docket.entries.push_back(std::move(listed));
  }

  /// If this line is about as wide as a share in its wander would make it.
  [[nodiscard]] const Carrier* leader() const {
    const Carrier& first = docket.leader;
    if (first.course.empty()) return nullptr;
    const double width = first.width * std::abs(line_.frequency.value() / first.frequency.value());
    return 4 * width < static_cast<double>(span.size()) && 4 * width > line_.width ? &first
                                                                                   : nullptr;
  }

  /// Keying is too sharp for a smooth carrier, and a harmonic or a part of a vibrato too ragged.
  [[nodiscard]] bool is_one_oscillator(const Strip& strip, const Carrier& carrier) const {
    const auto is_fundamental = [&](const Entry& other) {
      const double first = other.line.frequency.value();
      const double order = nearest(line_.frequency.value() / first);
      const double reach = 1 + line_.width;
      return other.is_explained && other.line.decay < 1 && other.line.power() > line_.power() &&
             order > 1 && order < kFewModes && reach < kUnsteadyShare * std::abs(first) &&
             std::abs(line_.frequency.value() - order * first) < reach;
    };
    if (std::any_of(docket.entries.begin(), docket.entries.end(), is_fundamental)) return true;
    if (entry.is_fragment || is_coherent(strip, carrier.frequency) ||
        is_coherent(strip, line_.frequency))
      return true;
    if (neighbours.empty() && entry.left_out.empty()) return false;
    return beats_in(Strip(docket.record.context(), span, with_neighbours(), floor)) < kMinorShare;
  }

  [[nodiscard]] bool stands_out() const {
    const Bins& bins = docket.record.bins();
    return entry.place.span.size() >= kFewestInStrip &&
           outlasts_flanks(docket.record.context(), bins,
                           trimmed(entry.place.span, line_.frequency.bin)) &&
           contrast() > square(kSigmas);
  }

  [[nodiscard]] double contrast() const {
    return contrast_of(docket.record.bins(),
                       Span::around(line_.frequency.bin, static_cast<Index>(line_.width / 2)));
  }

  /// A mode and what it leaves were measured apart, and may partly cancel.
  void measure_power(const Strip& strip) {
    if (docket.search.is_folded || entry.modes.size() != 1 || !neighbours.empty() ||
        !entry.left_out.empty() || line_.span.size() > span.size())
      return;
    Values own(span.size());
    for (const Mode& mode : entry.modes) put_back(mode, own);
    double power =
        energy_of(values) - energy_of(own) - strip.noise * static_cast<double>(span.size());
    for (const Mode& mode : entry.modes) power += mode.power();
    line_.amplitude =
        std::sqrt(std::clamp(power, line_.power() / 2, (1 + kMinorShare) * line_.power()));
  }

  [[nodiscard]] bool is_resonance(const Hill& hill, bool is_struck) const {
    const Resonance& pole = hill.leader;
    const double reach = kSigmas * (1 + line_.width);
    return (is_struck || (pole.power > (1 - kMinorShare) * hill.power && pole.half_width > 1)) &&
           pole.half_width < reach && pole.centre_error < reach &&
           std::abs(pole.centre - line_.frequency.value()) < reach;
  }

  /// With a Q under 10, and the beats of steady noise, it is no oscillator whatever its shape.
  [[nodiscard]] bool is_band_of_noise(const Strip& strip) const {
    return docket.search.is_real && line_.width > kValuesToSeek &&
           20 * line_.width > line_.frequency.value() && std::abs(beats_in(strip) - 1) < 0.5;
  }

  [[nodiscard]] Entry as_resonance(const Resonance& resonance) const {
    Entry listed = entry;
    Line& line = listed.line;
    line.kind = Kind::kResonance;
    line.frequency = Frequency{} + resonance.centre;
    line.errors.frequency = resonance.centre_error;
    line.width = resonance.half_width;
    line.decay = 2 * kPi * resonance.half_width;
    line.errors.decay = 2 * kPi * resonance.half_width_error;
    line.phase = line.onset = 0;
    return listed;
  }

  /// Each hill is a line of its own, and need be no resonance.
  bool split(std::vector<Hill> hills, bool is_struck) {  // NOLINT(misc-no-recursion)
    const auto is_other = [&](const Hill& hill) {
      return !entry.core().holds(static_cast<Index>(hill.leader.centre)) ||
             hill.bins.size() < kFewestInStrip ||
             hill.leader.centre_error > 1 + hill.leader.half_width;
    };
    hills.erase(std::remove_if(hills.begin(), hills.end(), is_other), hills.end());
    double power = 0;
    for (const Hill& hill : hills) power += hill.excess;
    if (hills.empty() || power < (1 - 2 * kMinorShare) * line_.power()) return false;
    for (const Hill& hill : hills) {
      Entry part = entry;
      Line& line = part.line;
      const double share = std::sqrt(hill.excess / power);
      line.kind = Kind::kVarying;
      line.frequency = Frequency{} + hill.leader.centre;
      line.span = part.place.span = hill.bins;
      line.width = hill.leader.half_width;
      line.decay = line.onset = line.in_mode = 0;
      line.amplitude *= share;
      line.peak_amplitude *= share;
      // Each has tails under the others.
      line.errors.amplitude = std::hypot(line.errors.amplitude, kMinorShare / 4 * line.amplitude);
      part.is_doubted = false;
      const auto is_beyond = [&](const Mode& mode) { return !hill.bins.holds(mode.frequency.bin); };
      part.modes.erase(std::remove_if(part.modes.begin(), part.modes.end(), is_beyond),
                       part.modes.end());
      Choice(docket, part, hill.bins).run(&hill.leader, is_struck);
    }
    return true;
  }

  /// The one that is most like the line, if it leaves only a small share, which is then returned.
  [[nodiscard]] std::pair<Ringing, double> nearest_mode() const {
    RingingFit fit(docket.record, span, values, floor, docket.search, line_.extent());
    const double step = 1 / static_cast<double>(span.size());
    if (line_.onset > step) fit.start_near(line_.onset, 4 * step);
    const auto share_of = [&](const Ringing& one) {
      return one.modes.empty()
                 ? 1
                 : std::max(0.0, one.left - floor) * static_cast<double>(one.bins.size()) *
                       one.step / line_.power();
    };
    Mode guess;
    guess.frequency = line_.frequency;
    guess.decay = line_.decay;
    Ringing one = fit.polished({guess});
    if (share_of(one) < kUnsteadyShare) one = fit.on_all_bins(one);
    if (share_of(one) < kUnsteadyShare && line_.onset > step && one.left > 2 * floor) {
      // A slow attack bends the mode, unless that begins after it.
      fit.start_near(std::max(one.modes[0].onset, line_.onset) + 1.5 * step, 0, kFewestInStrip);
      Ringing later = fit.on_all_bins(fit.polished(one.modes));
      if (share_of(later) < share_of(one) / 4) one = std::move(later);
    }
    const double share = share_of(one);
    return {share < kUnsteadyShare ? one : Ringing{}, share};
  }

  /// No real line is quite a mode, so one that leaves little of it will do. If the line's attack
  /// is more than that, the mode gives only its frequency and decay.
  void list_as_carrier(Carrier carrier, double onset) {
    const bool may_be_mode =
        line_.decay > 0 || (entry.modes.empty() && onset == 0 && line_.width < kGuard);
    if (const auto [one, share] = may_be_mode ? nearest_mode() : std::pair<Ringing, double>{};
        !one.modes.empty()) {
      const double held = one.modes[0].power() / line_.power();
      const Line mode = nearly(one.modes[0], line_.power(), share);
      if (one.attack < kUnsteadyShare / 4 * line_.power() + kSigmas * one.left) {
        if (one.left < 2 * floor && std::abs(held - 1) < 2 * kMinorShare)
          return list({line_of(one.modes[0])});
        if (std::abs(held - 1) < kMinorShare / 4) return list({mode});
      }
      if (line_.decay > 0 && held > kMinorShare / 2 && held < 2) {
        carrier.course.turn(carrier.frequency - mode.frequency);
        std::tie(carrier.frequency, carrier.frequency_error, line_.decay, line_.errors.decay) =
            std::tie(mode.frequency, mode.errors.frequency, mode.decay, mode.errors.decay);
      }
    }
    // It may have followed something else in the strip, such as a stronger line's tails.
    if (const double miss = carrier.frequency - line_.frequency;
        std::abs(miss) > 0.5 + line_.width) {
      carrier.course.turn(miss);
      std::tie(carrier.frequency, carrier.frequency_error) =
          std::tie(line_.frequency, line_.errors.frequency);
    }
    if (onset == 0) line_.onset = 0;
    follow(carrier, line_);
    list(entry);
  }

  Line& line_;
};

}  // namespace

void follow(const Carrier& carrier, Line& line) {
  line.frequency = carrier.frequency;
  line.errors.frequency = carrier.frequency_error;
  line.course = std::make_shared<Course>(carrier.course);
  // The detector's flanks may have lain on the line's own tails.
  if (const auto [peak, mean] = peak_and_mean(carrier.course); peak < (1 + kMinorShare) * mean) {
    line.amplitude = std::sqrt(std::clamp(mean, line.power(), (1 + kMinorShare) * line.power()));
    line.peak_amplitude = std::max(line.amplitude, std::min(line.peak_amplitude, std::sqrt(peak)));
    // Its size is then seen at every moment, whatever the flanks hold. Only the ends ring.
    line.errors.amplitude = std::min(
        line.errors.amplitude, std::hypot(line.amplitude - std::sqrt(mean), std::sqrt(line.noise),
                                          kUnsteadyShare / 10 * line.amplitude));
  }
  // A late line shows its phase only once it has risen.
  const double later = line.onset > 0 ? 2 * carrier.course.step : 0;
  const Complex start =
      Wave{line.frequency.value(), {}, 0, 0, carrier.course}.at(line.onset + later);
  line.phase = std::arg(start) - 2 * kPi * line.frequency.value() * later;
  line.errors.phase =
      std::hypot(carrier.phase_noise / (std::abs(start) + 1e-300), 2 * kPi * carrier.width * later);
}

void choose(Docket& docket, const Entry& entry) {
  const Bins& bins = docket.record.bins();
  Span span = span_for(docket, entry);
  if (span.size() < kFewestInStrip)
    span = bins.usable(Span::around(entry.line.frequency.bin, kFewestInStrip));
  if (span.size() < kFewestInStrip) return dismiss(docket, entry);
  Choice choice(docket, entry, span);
  const Span own = span.within(entry.line.extent().widened(1));
  if (choice.holds_another() && own.size() >= kFewestInStrip)
    return Choice(docket, entry, own).run();
  choice.run();
}

}  // namespace dsft::lines
