#include "dsft/lines/folded.hpp"

#include "dsft/lines/clusters.hpp"
#include "dsft/lines/resolve.hpp"
#include "dsft/lines/statistics.hpp"
#include "dsft/modes/patch.hpp"
#include "dsft/survey/unfold.hpp"

namespace dsft {
namespace {

constexpr double kLeastCoherence = 0.8;

constexpr double kOverRedNoise = 30;

// All rungs together are believed while they beat one rung by no more than this times the root of
// their number. More would mean that the noise near the line is louder than the channel's.
constexpr double kLargestGain = 2;

/// [channel below, itself, above][rung]
using Spectra = std::array<std::vector<std::vector<Complex>>, 3>;

Spectra spectra_of(Context& context, const Survey& survey, Index channel,
                   const std::vector<Mode>& modes) {
  const Index teeth = survey.comb().teeth;
  Spectra spectra;
  for (int side = 0; side < 3; ++side) {
    const std::vector<Complex> values =
        survey.read(channel + (side - 1) * side_step(survey), modes);
    for (auto rung = values.begin(); rung != values.end(); rung += teeth)
      spectra[side].push_back(transform_vector(context, {rung, rung + teeth}));
  }
  return spectra;
}

/// How each rung and channel agrees with the first over the line's bins.
RungSizes sizes_of(const Line& line, const Comb& comb, const Spectra& spectra) {
  const bool is_sharp = line.kind == Kind::kSteady;
  const auto value = [&](const std::vector<Complex>& bins, Index k) {
    const Complex three[3] = {bins[mod(k - 1, comb.teeth)], bins[mod(k, comb.teeth)],
                              bins[mod(k + 1, comb.teeth)]};
    return is_sharp ? tapered_at(three + 1) : three[1];
  };
  const Span span = Span::around(
      line.frequency.bin,
      is_sharp ? 1 : 2 + static_cast<Index>(2 * line.errors.frequency + line.decay / kPi));
  RungSizes sizes(comb.rungs());
  for (Index k = span.first; k <= span.last; ++k) {
    const double circles =
        is_sharp ? 0
                 : (Frequency{k, 0} - line.frequency) / static_cast<double>(comb.teeth * comb.step);
    for (Index rung = 0; rung < comb.rungs(); ++rung) {
      const Complex reference =
          std::conj(value(spectra[1][0], k)) *
          std::polar(1.0, -2 * kPi * circles * static_cast<double>(comb.shifts[rung]));
      for (int side = 0; side < 3; ++side)
        sizes[rung][side] += value(spectra[side][rung], k) * reference;
    }
  }
  return sizes;
}

/// In the signal's terms, from those of the channel's own record.
Line unfolded(Line line, const Frequency& frequency, const Survey& survey, Index channel) {
  const Comb& comb = survey.comb();
  const double stretch =
      static_cast<double>(comb.length) / static_cast<double>(comb.teeth * comb.step);
  Mode mode;
  mode.frequency = frequency;
  mode.decay = line.decay *= stretch;
  const Complex gain = Channel(survey, channel).gain(mode);
  line.span = {line.span.first + frequency.bin - line.frequency.bin,
               line.span.last + frequency.bin - line.frequency.bin};
  line.frequency = frequency;
  line.phase -= std::arg(gain);
  for (double* size : {&line.amplitude, &line.peak_amplitude, &line.errors.amplitude})
    *size /= std::abs(gain);
  return line;
}

Mode mode_of(const Line& line) {
  Mode mode;
  mode.frequency = line.frequency;
  mode.decay = line.decay;
  mode.may_decay = line.decay > 0;
  mode.amplitude = std::polar(line.peak_amplitude, line.phase);
  mode.errors = line.errors;
  mode.errors.amplitude /= std::sqrt(mean_power_of_decay(line.decay));
  return mode;
}

/// Fits the offset and the modes from `first` on to all rungs, one at a time.
void refine(const Survey& survey, Index channel, std::vector<Mode>& modes, std::size_t first) {
  const Channel view(survey, channel);
  std::vector<Complex> left = survey.read(channel, modes);
  const auto rungs = static_cast<double>(survey.comb().rungs());
  const double parts = survey.dft().is_real() && channel == 0 ? 2 : 1;
  for (std::size_t i = 0; i < modes.size(); ++i) {
    if (i < first && (!modes[i].is_drift || channel != 0)) continue;
    std::vector<Mode> one{modes[i]};
    std::vector<Complex> values = left;
    view.add(modes[i], 1, values.data());
    const double noise =
        parts * fit_modes(view, one, values, {0, 2}) / static_cast<double>(view.size());
    one[0].errors = one[0].errors * std::sqrt(noise);
    const double gain = modes[i].errors.amplitude / one[0].errors.amplitude;
    if (modes[i].is_drift || (gain > 1 && gain < kLargestGain * std::sqrt(rungs))) {
      modes[i] = one[0];
      left.swap(values);
    }
  }
}

/// What is found at a known mode's place is that one's error. It may undo it whole.
bool corrects(const Mode& mode, std::vector<Mode>& modes) {
  const auto known = std::find_if(modes.begin(), modes.end(), [&](const Mode& other) {
    return !other.is_drift && other.half_width() < 1 &&
           std::abs(other.frequency - mode.frequency) < 0.5;
  });
  if (known == modes.end() || mode.half_width() > 1) return false;
  const double turn = kPi * (mode.frequency - known->frequency);
  known->amplitude += mode.amplitude * std::polar(std::sqrt(mean_power_of_decay(mode.decay)), turn);
  known->errors.amplitude = std::max(known->errors.amplitude, mode.errors.amplitude);
  if (known->power() < mode.power() / 4) known->amplitude = 0;
  return true;
}

/// A hump of few cycles must stand above the bins between it and 0, which its flank outnumbers.
bool is_red_noise(const Line& line, const std::vector<Complex>& bins) {
  const auto teeth = static_cast<Index>(bins.size());
  const Index cycles = std::abs(line.frequency.bin);
  if (cycles > teeth / 8) return false;
  std::vector<float> powers;
  for (Index k = 1; k <= std::max<Index>(1, cycles / 2); ++k)
    powers.push_back(static_cast<float>(power_of(bins[line.frequency.bin > 0 ? k : teeth - k])));
  const double below = noise_of(powers) / square(static_cast<double>(teeth));
  return square(line.amplitude) < kOverRedNoise * below * (1 + 2 * line.errors.frequency);
}

}  // namespace

Found resolve_channel(Context& context, const Survey& survey, const Search& search, Index channel,
                      std::vector<Mode>& modes) {
  const Comb& comb = survey.comb();
  const Spectra spectra = spectra_of(context, survey, channel, modes);
  const auto teeth = static_cast<double>(comb.teeth);
  Residual residual({spectra[1][0].data(), {0, comb.teeth - 1}, comb.teeth, false, 1 / teeth});
  // Mirror images and the neighbours' lines take places too.
  const Found folded = resolve(
      context, residual,
      {2 * search.count + 4, -teeth / 2, teeth / 2, search.least_amplitude, search.cells, false});

  const double least_gain = std::abs(survey.dft().response(0.5));
  Found found{{}, folded.limit / least_gain, folded.clear_limit / least_gain, {}, 0};
  const std::size_t known = modes.size();
  for (const Line& seen : folded.lines) {
    const Unfolded place =
        unfold(survey, channel, seen.frequency.value() / teeth, sizes_of(seen, comb, spectra));
    if (place.coherence < kLeastCoherence) {
      found.clear_limit = std::max(found.clear_limit, seen.amplitude / least_gain);
      continue;
    }
    const Line line = unfolded(seen, place.frequency, survey, channel);
    const Mode mode = mode_of(line);
    const double cycles = line.frequency.value();
    const bool is_mirror = survey.dft().is_real() &&
                           (cycles < 0 || Frequency::nyquist(comb.length) + 0.1 < line.frequency);
    const bool is_a_mode = line.errors.phase < kPi && line.kind != Kind::kVarying;
    if (is_mirror ||
        std::abs(cycles) < 1.4 + (is_a_mode ? mode.half_width() : line.errors.frequency))
      continue;
    if (std::abs(survey.distance(mode, channel)) > (is_a_mode ? 1 : 0.5)) continue;
    if (is_a_mode) {
      if (!corrects(mode, modes)) modes.push_back(mode);
    } else if (!is_red_noise(line, spectra[1][0])) {
      found.lines.push_back(line);
    }
  }
  refine(survey, channel, modes, known);
  found.limit = std::max(found.limit, found.clear_limit);
  return found;
}

}  // namespace dsft
