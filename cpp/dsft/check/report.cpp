#include "dsft/check/report.hpp"

#include <algorithm>
#include <cmath>

#include "dsft/check/verify.hpp"
#include "dsft/core/scaling.hpp"

namespace dsft {
namespace {

// A bin must stand this far above a disturbance to be told from it.
constexpr double kClearance = 2;

// More than this share of a value is worth a second search.
constexpr double kLargestBorneError = 0.01;

// Over the mean power. Gaussian noise gets there in 1 audit of 3,000.
constexpr double kSpikePower = 25;

// Of `rtol`: a rare error is covered by this, and a bin is not given up for it.
constexpr double kLuckiest = 0.9;

/// Widens the figures by what the audit saw. Returns the most that it could add to any bin.
double allow_for_audit(Findings& findings, const Signal& source) {
  const Audit& audit = findings.audit;
  Model& model = findings.model;
  const double allowed = model.allowed_energy(source);
  model.residual_energy = std::max(model.residual_energy, audit.energy);
  if (!audit.agrees(allowed, model.windows)) return audit.most_in_a_bin();
  if (audit.energy > allowed) findings.hidden_limit *= std::sqrt(audit.energy / allowed);
  return 0;
}

/// A model leaves half of a jump, and a window may fall on either side of it. By luck all the
/// shifts can fall on one side, and then their scatter shows no error.
double error_of_one_window(const Findings& findings) {
  const Audit& audit = findings.audit;
  if (audit.loudest <= kSpikePower * audit.energy) return 0;
  return 2 * std::sqrt(audit.loudest) /
         static_cast<double>(std::max<Index>(1, findings.model.windows));
}

/// Whether the largest bins keep their promise even if each gains this much error.
bool can_bear(const Findings& findings, Index count, double disturbance) {
  std::vector<Tone> tones = findings.model.tones;
  if (static_cast<Index>(tones.size()) < count) return false;
  std::nth_element(tones.begin(), tones.begin() + count - 1, tones.end(), RanksBefore());
  return findings.hidden_limit + disturbance < std::abs(tones[count - 1].value) &&
         std::all_of(
             tones.begin(), tones.begin() + count,
             [&](const Tone& tone) {
               return tone.error + disturbance <
                      std::min(findings.rtol, kLargestBorneError) * std::abs(tone.value);
             });
}

}  // namespace

template <class Samples>
void add_audit(Context& context, Samples& source, const Request& request, Findings& findings,
               Random random) {
  if (std::isinf(findings.hidden_limit)) return;
  const Model& model = findings.model;
  findings.audit =
      audit(context, source, model, request.max_samples - context.samples_read, random);
  findings.failed_audit = !findings.audit.agrees(model.allowed_energy(source), model.windows) &&
                          !can_bear(findings, request.count, findings.audit.most_in_a_bin());
}

template <class Samples>
Spectrum report(Context& context, Samples& source, const Request& request, Findings findings) {
  Model& model = findings.model;
  Spectrum spectrum;
  spectrum.stop = findings.stop;
  if (findings.failed_audit && findings.stop == Stop::kConverged) spectrum.stop = Stop::kUneven;

  const bool in_doubt = spectrum.stop == Stop::kOnlyZeros || spectrum.stop == Stop::kUneven;
  const Index length = source.length();
  const bool affordable =
      length <= request.max_unasked_pass && length <= request.max_samples - context.samples_read;
  double disturbance = 0;
  double from_edges = 0;
  double from_luck = 0;
  if (request.verify || findings.needs_pass || (in_doubt && affordable)) {
    if (!findings.failed_audit)
      model.largest_gap = std::min(model.largest_gap, findings.audit.blind_spot);
    const Verdict verdict = verify(context, source, model, request.count, findings.hidden_limit);
    findings.hidden_limit = verdict.limit;
    spectrum.blind_spot = 0;
    if (in_doubt) spectrum.stop = Stop::kConverged;
    if (!verdict.agrees && spectrum.stop == Stop::kConverged) spectrum.stop = Stop::kUnseenEnergy;
  } else {
    disturbance = allow_for_audit(findings, source);
    spectrum.blind_spot = findings.audit.blind_spot;
    // Each jump in the residual reaches every bin, and up to N / read of them lie in no window.
    from_edges = std::sqrt(std::max(findings.audit.loudest, findings.audit.loudest_end) /
                           static_cast<double>(length) /
                           static_cast<double>(std::max<Index>(1, context.samples_read)));
    from_luck = error_of_one_window(findings);
  }

  std::vector<Tone>& tones = model.tones;
  sort_by_rank(tones);
  const double least_power = square(std::max(findings.rounding, kClearance * disturbance));
  double left = model.residual_energy * (request.one_sided ? 0.5 : 1);
  double kept = 0;
  double limit = std::max(findings.hidden_limit, findings.rounding);
  Index returned = 0;
  for (Index rank = 0; rank < static_cast<Index>(tones.size()); ++rank) {
    Tone tone = tones[rank];
    const double power = power_of(tone.value);
    if (rank < request.count && power > least_power &&
        square(tone.error / findings.rtol) <= power) {
      const double by_luck = std::min(from_luck, kLuckiest * findings.rtol * std::sqrt(power));
      tone.error = std::max({tone.error, from_edges, by_luck}) + disturbance;
      tones[returned++] = tone;
      kept += power;
    } else {
      left += power;
      limit = std::max(limit, std::sqrt(power) + kErrorBound * std::max(tone.error, from_edges));
    }
  }
  tones.resize(returned);

  spectrum.tones = std::move(tones);
  spectrum.detection_limit = limit + disturbance;
  spectrum.residual = left > 0 ? std::sqrt(left / (left + kept)) : 0;
  if (std::isinf(limit)) spectrum.residual = 1;
  undo_scale(spectrum, model.scale);
  return spectrum;
}

template void add_audit(Context&, Source&, const Request&, Findings&, Random);
template Spectrum report(Context&, Source&, const Request&, Findings);
template void add_audit(Context&, Field&, const Request&, Findings&, Random);
template Spectrum report(Context&, Field&, const Request&, Findings);

}  // namespace dsft
