#include "dsft/lines/find.hpp"

#include "dsft/core/errors.hpp"
#include "dsft/lines/methods/sampled.hpp"
#include "dsft/lines/methods/verified.hpp"
#include "dsft/lines/methods/whole.hpp"
#include "dsft/lines/report/families.hpp"
#include "dsft/lines/statistics.hpp"

namespace dsft::lines {
namespace {

/// Cuts the list, and undoes the scale.
LineList finish(Outcome outcome, Index count) {
  const Search& search = outcome.search;
  LineList list{{}, outcome.limits_beyond(count), {}, {}, outcome.stop, outcome.blind_spot};
  list.limits.raise({0, search.least_amplitude});
  Lines& lines = list.lines = std::move(outcome.lines);
  lines.resize(std::min<std::size_t>(lines.size(), search.count));
  for (Line& line : lines)
    line.frequency = search.is_real ? line.frequency : line.frequency.wrapped(search.length);
  find_families(lines, search.length, search.is_real);
  allow_for_edges(lines, search.length);
  lines.resize(std::min<std::size_t>(lines.size(), count));
  list.picture = picture_of(outcome.backdrop, lines, search);

  const double unit = outcome.scale > 0 ? (search.is_real ? 2 : 1) / outcome.scale : 0;
  for (Line& line : lines) {
    // The mean over samples, and not over time, weights the first a little more.
    if (line.is_mode)
      line.amplitude /=
          std::sqrt(mean_power_of_decay(line.decay / static_cast<double>(search.length)));
    line.noise = std::sqrt(line.noise);
    for (double* size :
         {&line.amplitude, &line.peak_amplitude, &line.errors.amplitude, &line.noise})
      *size *= unit;
    line.errors.phase = std::min(line.errors.phase, kPi);
    line.phase = std::remainder(line.phase, 2 * kPi);
    if (!std::isfinite(line.peak_amplitude)) throw SignalOverflow();
  }
  for (double* limit : {&list.limits.any, &list.limits.clear})
    *limit = std::isinf(*limit) ? *limit : *limit * unit;
  for (std::vector<double>* sizes : {&list.picture.tallest, &list.picture.floor}) {
    for (double& size : *sizes) size *= unit;
  }
  list.rounding = unit * search.least_amplitude * std::sqrt(outcome.backdrop.bins_per_cell);
  if (outcome.scale > 0 &&
      std::abs(outcome.offset) > std::max(kSigmas * outcome.offset_error, search.least_amplitude))
    list.offset = outcome.offset / outcome.scale;
  return list;
}

}  // namespace

LineList lines_from_whole(Context& context, Source& source, const LineRequest& request) {
  return finish(resolve_whole(context, source, request), request.count);
}

LineList lines_from_survey(Context& context, Source& source, const LineRequest& request,
                           std::uint64_t seed) {
  Outcome outcome = sample_lines(context, source, request, seed);
  if (outcome.stop == Stop::kRivalIsCheaper) return {{}, {}, {}, {}, outcome.stop};
  const bool in_doubt = outcome.stop == Stop::kOnlyZeros || outcome.stop == Stop::kUneven;
  const Index affordable =
      std::min(request.max_unasked_pass, request.max_samples - context.samples_read);
  if (request.verify || (in_doubt && source.length() <= affordable)) {
    verify_lines(context, source, request, outcome);
    outcome.blind_spot = 0;
    if (in_doubt) outcome.stop = Stop::kConverged;
  }
  return finish(std::move(outcome), request.count);
}

}  // namespace dsft::lines
