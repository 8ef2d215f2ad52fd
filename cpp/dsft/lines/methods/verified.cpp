#include "dsft/lines/methods/verified.hpp"

#include "dsft/core/errors.hpp"
#include "dsft/core/scaling.hpp"
#include "dsft/lines/methods/whole.hpp"
#include "dsft/lines/observe/pass.hpp"
#include "dsft/lines/report/refine.hpp"
#include "dsft/pass/bin_sums.hpp"
#include "dsft/pass/exact_bins.hpp"

namespace dsft::lines {
namespace {

constexpr Index kMostBins = Index{1} << 18;

// Lines are sought this far around a known one, and the noise is measured this much further out.
constexpr Index kSought = 48;
constexpr Index kMargin = 160;

/// Spans in which lines are sought, each with the bins that it needs, within a budget.
class Zooms {
 public:
  explicit Zooms(const Search& search) : search_(search) {}

  /// Returns whether that added anything.
  bool add(Span span) {
    span = span.widened(kSought).within(
        {search_.is_real ? 0 : -search_.length / 2, search_.length / 2});
    std::vector<Span> merged;
    Index bins = 0;
    for (const Span other : spans_) {
      if (other.holds(span)) return false;
      if (other.widened(kMargin).meets(span)) {
        span = span.joined(other);
      } else {
        merged.push_back(other);
        bins += stored(other).size();
      }
    }
    merged.push_back(span);
    if (bins + stored(span).size() > kMostBins) return false;
    spans_.swap(merged);
    return true;
  }

  /// Streams the signal, and resolves each span.
  CloserLook resolve(Context& context, Source& source, double scale, Reducer* alongside) const {
    std::vector<Index> wanted;
    for (const Span span : spans_) {
      for (Index k = stored(span).first; k <= stored(span).last; ++k) wanted.push_back(k);
    }
    BinSums sums(context, source.length(), source.is_real(), wanted);
    std::vector<Reducer*> reducers{&sums};
    if (alongside != nullptr) reducers.push_back(alongside);
    stream(context, source, source.is_real(), reducers);
    Values bins = sums.sums();
    if (!std::all_of(bins.begin(), bins.end(), is_finite)) reject_non_finite(source);
    for (Complex& bin : bins) bin *= scale / static_cast<double>(source.length());

    CloserLook all{{}, spans_, kSought / 2.0};
    Complex* values = bins.data();
    for (const Span span : spans_) {
      Search search = search_;
      search.low = std::max(search.low, static_cast<double>(span.first) - 0.5);
      search.high = std::min(search.high, static_cast<double>(span.last) + 0.5);
      search.has_offset = span.holds(0);
      const Outcome found =
          resolve_bins(context, {values, stored(span), search.length, search.is_real}, search);
      values += stored(span).size();
      if (search.has_offset)
        std::tie(all.offset, all.offset_error, all.trend) =
            std::tie(found.offset, found.offset_error, found.trend);
      all.lines.insert(all.lines.end(), found.lines.begin(), found.lines.end());
      all.doubts.insert(all.doubts.end(), found.doubts.begin(), found.doubts.end());
      all.steady.insert(all.steady.end(), found.steady.begin(), found.steady.end());
      all.wide.insert(all.wide.end(), found.wide.begin(), found.wide.end());
      all.is_cut_short = all.is_cut_short || static_cast<Index>(found.lines.size()) >= search.count;
    }
    return all;
  }

 private:
  /// A wide line needs flanks as wide as itself.
  [[nodiscard]] Span stored(Span span) const {
    return span.widened(
        std::max(kMargin, std::min(span.size() / 2, (search_.length - span.size()) / 4)));
  }

  const Search& search_;
  std::vector<Span> spans_;
};

/// For a signal in which a survey saw only zeros; 0 if all its samples are.
double scale_of(Context& context, Source& source) {
  if (source.lives_elsewhere()) {
    // No bin exceeds the mean size.
    const Complex size =
        exact_bins(context, source, {}).sizes / static_cast<double>(source.length());
    return size == 0.0 ? 0 : unit_scale(&size, 1);
  }
  constexpr Index kRun = 1 << 18;
  Values samples;
  for (Index start = 0; start < source.length(); start += kRun) {
    context.team.poll();
    samples.resize(std::min(kRun, source.length() - start));
    source.read({&start, 1, static_cast<Index>(samples.size())}, samples.data());
    context.samples_read += static_cast<Index>(samples.size());
    if (std::any_of(samples.begin(), samples.end(), [](Complex z) { return z != 0.0; }))
      return unit_scale(samples.data(), static_cast<Index>(samples.size()));
  }
  return 0;
}

/// Zooms in on the lines that may rank, and on what may hide one. Returns whether that is news.
bool zoom_in(Zooms& zooms, const Found& found, const Search& search) {
  bool is_news = false;
  for (Index i = 0; i < std::min(2 * search.count, static_cast<Index>(found.lines.size())); ++i) {
    const Line& line = found.lines[i];
    const auto reach = static_cast<Index>(8 * line.blur() + std::abs(line.decay));
    is_news = zooms.add(Span::around(line.frequency.bin,
                                     line.is_mode ? reach : std::min(reach, line.span.size()))) ||
              is_news;
  }
  for (const Doubt& doubt : found.doubts) {
    if (doubt.power > square(found.last_amplitude(search.count)) / 4)
      is_news = zooms.add(doubt.bins) || is_news;
  }
  return is_news;
}

}  // namespace

void verify_lines(Context& context, Source& source, const LineRequest& request, Outcome& outcome) {
  if (outcome.scale == 0) {
    outcome.scale = scale_of(context, source);
    outcome.search = search_for(request, source, 1, 1);
    outcome.steady.clear();
    if (outcome.scale == 0) return;
  }
  const Search& search = outcome.search;
  Zooms zooms(search);
  zooms.add({0, 0});
  zoom_in(zooms, outcome, search);
  // A mode that leaves much would not add up with what it leaves.
  Modes modes;
  for (const Mode& mode : outcome.modes) {
    const auto spoils = [&](const Doubt& doubt) {
      return doubt.bins.holds(mode.frequency.bin) && doubt.power > kUnsteadyShare * mode.power();
    };
    if (mode.is_offset() || std::none_of(outcome.doubts.begin(), outcome.doubts.end(), spoils))
      modes.push_back(mode);
  }
  Pass pass(context, search, outcome.beta, outcome.scale, modes);
  CloserLook closer = zooms.resolve(context, source, outcome.scale, &pass);
  pass.finish();
  Resolved wide = resolve(context.team, pass, search, modes);
  Found news = static_cast<const Found&>(wide);
  refine(news, closer);
  if (zoom_in(zooms, news, search)) closer = zooms.resolve(context, source, outcome.scale, nullptr);
  refine(wide, closer);
  static_cast<Resolved&>(outcome) = std::move(wide);
}

}  // namespace dsft::lines
