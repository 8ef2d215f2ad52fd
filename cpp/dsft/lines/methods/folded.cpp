#include "dsft/lines/methods/folded.hpp"

#include <set>

#include "dsft/lines/methods/whole.hpp"
#include "dsft/lines/observe/channel.hpp"
#include "dsft/lines/report/refine.hpp"

namespace dsft::lines {
namespace {

constexpr std::size_t kMostChannels = 12;

/// How each rung and channel agrees with the first over the line's bins.
RungSizes sizes_of(const Line& line, const Comb& comb, const std::array<Values, 3>& bins) {
  const bool is_sharp = line.decay == 0 && line.blur() < 1;
  const auto value = [&](int side, Index rung, Index k) {
    const auto at = [&](Index bin) { return bins[side][rung * comb.teeth + mod(bin, comb.teeth)]; };
    return is_sharp ? 2.0 * at(k) - at(k - 1) - at(k + 1) : at(k);  // under a Hann taper
  };
  const Span span = Span::around(
      line.frequency.bin,
      is_sharp ? 1 : 2 + static_cast<Index>(2 * line.blur() + std::abs(line.decay) / kPi));
  RungSizes sizes(comb.rungs());
  for (Index k = span.first; k <= span.last; ++k) {
    const double circles =
        is_sharp ? 0
                 : (Frequency{k, 0} - line.frequency) / static_cast<double>(comb.teeth * comb.step);
    for (Index rung = 0; rung < comb.rungs(); ++rung) {
      const Complex reference =
          std::conj(value(1, 0, k)) *
          std::polar(1.0, -2 * kPi * circles * static_cast<double>(comb.shifts[rung]));
      for (int side = 0; side < 3; ++side) sizes[rung][side] += value(side, rung, k) * reference;
    }
  }
  return sizes;
}

/// By what share of its size a mode differs from rung to rung, beyond what the noise explains. That
/// is the alias of another line, which lies on it in the fold and turns against it with the shift.
double disagreement(const Line& line, const Frequency& unfolded, const Comb& comb,
                    const RungSizes& sizes) {
  if (!line.is_mode || std::abs(line.decay) > 1) return 0;
  Mode tone;
  tone.frequency = unfolded;
  double most = 0;
  for (Index rung = 1; rung < comb.rungs(); ++rung) {
    const Complex expected = sizes[0][1] * tone.after(comb.shifts[rung], comb.length);
    most = std::max(most, power_of(sizes[rung][1] / expected - 1.0));
  }
  // Two rungs, two parts each, and a taper that costs half as much again.
  const double noise = 6 * square(line.errors.amplitude / line.amplitude);
  return std::sqrt(std::max(0.0, most - square(kSigmas) * noise)) / 2;
}

/// What moves a line's mean frequency in a fold may be an alias, so a mode that holds most of it
/// leads.
Line at_its_mode(Line line) {
  if (line.is_mode || line.in_mode <= 0.5) return line;
  const double change = line.frequency - line.mode_frequency;
  line.frequency = line.mode_frequency;
  line.errors.frequency = std::hypot(line.errors.frequency, change);
  if (!line.course) return line;
  auto course = std::make_shared<Course>(*line.course);
  course->turn(change);
  line.course = std::move(course);
  return line;
}

/// What a mode leaves in a fold may be the alias of another line. The rungs then disagree on it.
void drop_alias(Line& line, const Frequency& unfolded, const Comb& comb, const Values& bins) {
  double all = 0;
  double shared = 0;
  for (Index k = line.span.first; k <= line.span.last && !line.is_mode && line.in_mode > 0.5; ++k) {
    Mode tone;
    tone.frequency = unfolded + (Frequency{k, 0} - line.frequency) *
                                    static_cast<double>(comb.length) /
                                    static_cast<double>(comb.teeth * comb.step);
    Complex sum;
    for (Index rung = 0; rung < comb.rungs(); ++rung) {
      const Complex value = bins[rung * comb.teeth + mod(k, comb.teeth)];
      all += power_of(value);
      sum += value * std::conj(tone.after(comb.shifts[rung], comb.length));
    }
    shared += power_of(sum) / static_cast<double>(comb.rungs());
  }
  const double rest = 1 - line.in_mode;
  if (!(all - shared > rest / 4 * all) || line.kind != Kind::kVarying) return;
  line.is_mode = true;
  line.width = 0;
  line.phase = line.mode_phase;
  line.course.reset();
  line.kind = Kind::kSteady;
  line.peak_amplitude = line.amplitude *= std::sqrt(line.in_mode);
  line.errors = {std::sqrt(rest) / kPi, std::sqrt(rest) * line.amplitude / 2, std::sqrt(rest), 0};
}

/// In the signal's terms, from those of the channel's own record.
Line unfolded(Line line, Frequency frequency, const Channel& channel, const Comb& comb) {
  Mode mode;
  mode.frequency = frequency;
  const double stretch =
      static_cast<double>(comb.length) / static_cast<double>(comb.teeth * comb.step);
  mode.decay = line.is_mode ? stretch * line.decay : 0;
  for (double* rate : {&line.decay, &line.width, &line.errors.frequency, &line.errors.decay})
    *rate *= stretch;
  // The teeth stop short of the end.
  line.errors.frequency = std::hypot(line.errors.frequency, 2 * (stretch - 1) * line.width);
  // What the fold left out turns too, until a late onset.
  line.phase += 2 * kPi * line.onset * (frequency.value() / stretch - line.frequency.value());
  line.onset /= stretch;
  const Complex gain = channel.gain(mode);
  line.span = Span::around(frequency.bin, line.span.size() / 2);
  line.frequency = frequency;
  line.phase -= std::arg(gain);
  for (double* size : {&line.amplitude, &line.peak_amplitude, &line.errors.amplitude})
    *size /= std::abs(gain);
  if (line.course) {
    // A block shows the line as it is in its middle.
    auto course = std::make_shared<Course>(*line.course);
    course->first = static_cast<double>(comb.block) / 2 / static_cast<double>(comb.length);
    course->step /= stretch;
    for (Complex& size : course->sizes) size /= gain;
    line.course = std::move(course);
  }
  return line;
}

void mirror(Line& line) {
  line.frequency = -line.frequency;
  line.phase = -line.phase;
  line.span = {-line.span.last, -line.span.first};
  if (!line.course) return;
  auto course = std::make_shared<Course>(*line.course);
  for (double& phase : course->phases) phase = -phase;
  for (Complex& size : course->sizes) size = std::conj(size);
  line.course = std::move(course);
}

/// Adds the lines that are nearest to this channel. Returns the most that aliases may have added.
double resolve_channel(Context& context, const Survey& survey, Index number, const Search& search,
                       CloserLook& found) {
  const Comb& comb = survey.comb();
  const Channel channel(survey, number);
  std::array<Values, 3> bins = channel.with_neighbours();
  for (Values& values : bins) values = survey.fold(values);
  const auto teeth = static_cast<double>(comb.teeth);
  Values first(bins[1].begin(), bins[1].begin() + comb.teeth);
  for (Complex& bin : first) bin /= std::sqrt(teeth);
  // The neighbours' lines take places too.
  const bool is_real = search.is_real && number == 0;
  const Search own{comb.teeth,
                   is_real,
                   2 * search.count,
                   2 * search.count,
                   is_real ? 0 : -teeth / 2,
                   teeth / 2,
                   search.least_amplitude,
                   search.largest,
                   teeth * kMostChannels,
                   channel.shows(Mode::offset(0)),
                   true};
  Outcome folded = resolve_bins(
      context, {first.data(), {0, is_real ? comb.teeth / 2 : comb.teeth - 1}, comb.teeth, is_real},
      own);
  if (number == 0) {
    found.offset += folded.offset;
    found.offset_error = folded.offset_error;
    found.trend = folded.trend;
  }
  const double least_gain = std::sqrt(survey.spectra().scalloping);
  const Span all = Span::around(number, 1).times(comb.bins_per_channel());
  found.steady.push_back({all, largest_of(folded.bounds_beyond(own.count)) / least_gain});
  double most_aliased = 0;
  for (Index i = 0; i < std::min(own.count, static_cast<Index>(folded.lines.size())); ++i) {
    Line seen = at_its_mode(folded.lines[i]);
    const RungSizes sizes = sizes_of(seen, comb, bins);
    const auto frequency = channel.unfold(seen.frequency.value() / teeth, 0, sizes);
    if (!frequency) found.steady.push_back({all, seen.amplitude / least_gain});
    if (!frequency) continue;
    const double aliased = disagreement(seen, *frequency, comb, sizes);
    seen.errors = {std::hypot(seen.errors.frequency, aliased / kPi),
                   std::hypot(seen.errors.amplitude, aliased * seen.amplitude),
                   std::hypot(seen.errors.phase, aliased), seen.errors.decay};
    if (seen.is_mode &&
        std::abs(seen.decay) < 2 * kPi * kSigmas * aliased) {  // an alias beside it may do that
      seen.kind = Kind::kSteady;
      seen.decay = 0;
      seen.peak_amplitude = seen.amplitude;
    }
    drop_alias(seen, *frequency, comb, bins[1]);
    Line line = unfolded(seen, *frequency, channel, comb);
    if (is_real && frequency->value() < 0) mirror(line);
    line.noise *= static_cast<double>(comb.teeth * comb.block) / static_cast<double>(comb.length) /
                  survey.dft().bandwidth();
    const double reach = 1 + line.width;
    const double channels =
        std::abs(line.frequency.value() / comb.bins_per_channel() - static_cast<double>(number));
    const auto is_same = [&](const Line& other) {
      return std::abs(other.frequency - line.frequency) <
             (line.is_mode || other.is_mode ? reach / 2 : reach + other.width);
    };
    if (channels > 0.6 || std::abs(line.frequency.value()) <= reach ||
        !search.wants(line.frequency) ||
        std::any_of(found.lines.begin(), found.lines.end(), is_same))
      continue;
    found.lines.push_back(line);
    most_aliased = std::max(most_aliased, aliased * line.amplitude);
  }
  found.is_cut_short = found.is_cut_short || static_cast<Index>(folded.lines.size()) >= own.count;
  return most_aliased;
}

}  // namespace

Folds resolve_folds(Context& context, Survey& survey, const std::vector<Doubt>& doubts,
                    Outcome& outcome) {
  std::set<Index> channels;
  CloserLook closer;
  for (const Doubt& doubt : doubts) {
    const auto channel_of = [&](Index bin) {
      return static_cast<Index>(
          nearest(static_cast<double>(bin) / survey.comb().bins_per_channel()));
    };
    std::set<Index> more = channels;
    for (Index channel = channel_of(doubt.bins.first); channel <= channel_of(doubt.bins.last);
         ++channel)
      more.insert(channel);
    if (more.size() > kMostChannels) continue;
    channels = more;
    closer.covered.push_back(doubt.bins);
  }
  Modes known;
  std::copy_if(outcome.modes.begin(), outcome.modes.end(), std::back_inserter(known),
               [&](const Mode& mode) {
                 return !mode.is_offset() && !closer.covers(Span::around(mode.frequency.bin, 0));
               });
  const Mode offset = survey.start(known, 0);
  closer.offset = offset.amplitude * (outcome.search.is_real ? 2.0 : 1.0);
  double aliased = 0;
  for (const Index channel : channels)
    aliased = std::max(aliased, resolve_channel(context, survey, channel, outcome.search, closer));
  // What is found at a known mode is that one's error.
  const auto is_known = [&](const Line& line) {
    return std::any_of(known.begin(), known.end(), [&](const Mode& mode) {
      return std::abs(mode.frequency - line.frequency) < 2 + mode.half_width();
    });
  };
  closer.lines.erase(std::remove_if(closer.lines.begin(), closer.lines.end(), is_known),
                     closer.lines.end());
  refine(outcome, closer);
  outcome.steady.push_back({kEverywhere, aliased});
  known.push_back(offset);
  return {aliased, std::move(known)};
}

void pool_amplitudes(Lines& lines, const Lines& others) {
  for (Line& line : lines) {
    const auto other = std::find_if(others.begin(), others.end(), [&](const Line& each) {
      return each.kind == line.kind && std::abs(each.frequency - line.frequency) < 0.5;
    });
    if (other == others.end()) continue;
    const double both = std::hypot(line.errors.amplitude, other->errors.amplitude);
    const double change = other->amplitude - line.amplitude;
    if (!(std::abs(change) < kSigmas * both)) continue;
    // The errors stay, since a part of them may be the same in both.
    const double factor = 1 + square(line.errors.amplitude / both) * change / line.amplitude;
    line.amplitude *= factor;
    line.peak_amplitude *= factor;
  }
  sort_by_amplitude(lines);
}

}  // namespace dsft::lines
