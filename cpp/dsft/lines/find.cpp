#include "dsft/lines/find.hpp"

#include <set>

#include "dsft/core/errors.hpp"
#include "dsft/lines/methods/sampled.hpp"
#include "dsft/lines/methods/verified.hpp"
#include "dsft/lines/methods/whole.hpp"
#include "dsft/lines/report/families.hpp"
#include "dsft/lines/statistics.hpp"

namespace dsft::lines {
namespace {

/// The largest of the bounds at each bin of a span, in steps that leave no gap.
Bounds upper_edge(const Bounds& bounds, const Search& search) {
  const Span span = search.span();
  std::vector<std::tuple<Index, bool, double>> events;
  for (const Bound& bound : bounds) {
    // A complex spectrum is seen some way past its ends.
    for (const Index shift : {Index{0}, search.length, -search.length}) {
      const Span own = Span{bound.bins.first + shift, bound.bins.last + shift}.within(span);
      if (own.size() == 0 || !(bound.size > 0) || (shift != 0 && search.is_real)) continue;
      events.emplace_back(own.first, true, bound.size);
      events.emplace_back(own.last + 1, false, bound.size);
    }
  }
  std::sort(events.begin(), events.end());
  std::multiset<double> open;
  Bounds edge{{span, 0}};
  for (std::size_t i = 0; i < events.size(); ++i) {
    const auto [bin, opens, size] = events[i];
    if (opens) {
      open.insert(size);
    } else {
      open.erase(open.find(size));
    }
    // Within a listed line it goes on as it was.
    if (open.empty() || (i + 1 < events.size() && std::get<0>(events[i + 1]) == bin)) continue;
    if (edge.back().size > 0) {
      edge.back().bins.last = bin - 1;
      edge.push_back({{bin, span.last}, 0});
    }
    edge.back().size = *open.rbegin();
  }
  for (Bound& step : edge) step.size = std::max(step.size, search.least_amplitude);
  return edge;
}

/// Cuts the list, and undoes the scale.
LineList finish(Outcome outcome, Index count) {
  const Search& search = outcome.search;
  LineList list{{},           upper_edge(outcome.bounds_beyond(count), search),
                {},           {},
                outcome.stop, outcome.blind_spot};
  Lines& lines = list.lines = std::move(outcome.lines);
  lines.resize(std::min<std::size_t>(lines.size(), search.count));
  for (Line& line : lines)
    line.frequency = search.is_real ? line.frequency : line.frequency.wrapped(search.length);
  find_families(lines, search.length, search.is_real);
  lines.resize(std::min<std::size_t>(lines.size(), count));
  list.picture = picture_of(outcome.backdrop, lines, list.limit, search);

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
    if (line.course) {
      auto course = std::make_shared<Course>(*line.course);
      for (Complex& size : course->sizes) size *= unit;
      line.course = std::move(course);
    }
    line.errors.phase = std::min(line.errors.phase, kPi);
    line.phase = std::remainder(line.phase, 2 * kPi);
    if (!std::isfinite(line.peak_amplitude)) throw SignalOverflow();
  }
  for (Bound& step : list.limit) step.size *= std::isinf(step.size) ? 1 : unit;
  for (std::vector<double>* sizes : {&list.picture.tallest, &list.picture.floor}) {
    for (double& size : *sizes) size *= unit;
  }
  list.trend = outcome.trend * unit / (search.is_real ? std::sqrt(2.0) : 1);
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

std::optional<LineList> lines_if_dominant(Context& context, Source& source,
                                          const LineRequest& request, bool has_picture) {
  std::optional<Outcome> outcome = resolve_dominant(context, source, request, has_picture);
  if (!outcome) return {};
  return finish(std::move(*outcome), request.count);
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
