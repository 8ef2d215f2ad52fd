#include "dsft/lines/verified.hpp"

#include "dsft/core/errors.hpp"
#include "dsft/core/scaling.hpp"
#include "dsft/lines/humps.hpp"
#include "dsft/lines/resolve.hpp"
#include "dsft/lines/statistics.hpp"
#include "dsft/pass/bin_sums.hpp"
#include "dsft/pass/mean_spectrum.hpp"

namespace dsft {
namespace {

constexpr Index kMostBins = Index{1} << 18;

// Lines are sought this far around a known one, and the noise is measured this much further out.
constexpr Index kSought = 48;
constexpr Index kMargin = 132;
constexpr double kReachInWidths = 16;

constexpr Index kLongestHop = 1 << 14;
constexpr double kContending = 0.4;

/// Spans in which lines are sought, each with the bins that it needs, within a budget.
class Zooms {
 public:
  explicit Zooms(const Source& source) : length_(source.length()), is_real_(source.is_real()) {}

  void add(Span span) {
    if (is_real_) span = span.within({0, length_ / 2});
    std::vector<Span> merged;
    for (const Span other : spans_) {
      if (other.widened(2 * kMargin).within(span).size() > 0) {
        span = span.joined(other);
      } else {
        merged.push_back(other);
      }
    }
    merged.push_back(span);
    Index bins = 0;
    for (const Span other : merged) bins += other.size() + 2 * kMargin;
    if (bins <= kMostBins && span.size() > 0) spans_.swap(merged);
  }

  [[nodiscard]] const std::vector<Span>& spans() const { return spans_; }

  [[nodiscard]] bool covers(Span span) const {
    if (is_real_) span = span.within({0, length_ / 2});
    return std::any_of(spans_.begin(), spans_.end(),
                       [&](Span own) { return own.holds(span.first) && own.holds(span.last); });
  }

  [[nodiscard]] std::vector<Index> bins() const {
    std::vector<Index> bins;
    for (const Span span : spans_) {
      for (Index k = span.first - kMargin; k <= span.last + kMargin; ++k) bins.push_back(k);
    }
    return bins;
  }

 private:
  Index length_;
  bool is_real_;
  std::vector<Span> spans_;
};

Span surroundings_of(const Line& line) {
  if (line.errors.phase >= kPi) return line.span.widened(kSought + 2 * line.span.size());
  return line.span.widened(kSought + static_cast<Index>(kReachInWidths * line.decay / (2 * kPi)));
}

class Verifier {
 public:
  Verifier(Context& context, Source& source, const LineRequest& request, Sampled& sampled)
      : context_(context),
        source_(source),
        request_(request),
        sampled_(sampled),
        search_(sampled.search),
        zooms_(source) {}

  void run() {
    std::vector<Line>& lines = sampled_.lines.lines;
    lines.resize(std::min<std::size_t>(lines.size(), 2 * search_.count + 8));
    zooms_.add(Span::around(0, kSought));
    for (const Line& line : lines) zooms_.add(surroundings_of(line));
    for (const Span span : sampled_.unexplained) zooms_.add(span.widened(kSought));
    if (sampled_.scale == 0 && !set_scale()) return;

    Index hop = kLongestHop;
    while (hop > 16 && 64 * hop > source_.length()) hop /= 2;
    MeanSpectrum spectrum(context_, source_.length(), source_.is_real(), hop, sampled_.scale);
    Found found = zoom(&spectrum);
    const std::vector<Line> wide = lines_in(spectrum);
    bool has_news = false;
    for (const Line& line : wide) {
      const Span span = line.span.widened(line.span.size());
      if (is_explained(line, found) || zooms_.covers(span)) continue;
      zooms_.add(span);
      has_news = has_news || zooms_.covers(span);
    }
    if (has_news) found = zoom(nullptr);

    found.clear_limit =
        std::max(found.clear_limit, std::min(sampled_.lines.clear_limit, spectrum_limit_));
    found.limit = std::max(found.limit, found.clear_limit);
    // A mode that did not fit into the budget stays as the survey had it.
    for (const Line& line : lines) {
      if (line.errors.phase < kPi && !zooms_.covers(line.span)) found.lines.push_back(line);
    }
    for (const Line& line : wide) {
      if (is_explained(line, found)) continue;
      found.lines.push_back(line);
      found.limit = std::max(found.limit, line.amplitude);
    }
    static_cast<Found&>(sampled_.lines) = std::move(found);
  }

 private:
  /// The survey saw only zeros. Returns whether any sample is not.
  bool set_scale() {
    std::vector<Complex> samples;
    for (Index start = 0; start < source_.length() && sampled_.scale == 0;
         start += 16 * kLongestHop) {
      context_.team.poll();
      samples.resize(std::min(16 * kLongestHop, source_.length() - start));
      source_.read({&start, 1, static_cast<Index>(samples.size())}, samples.data());
      context_.samples_read += static_cast<Index>(samples.size());
      if (std::any_of(samples.begin(), samples.end(), [](Complex z) { return z != 0.0; }))
        sampled_.scale = unit_scale(samples.data(), static_cast<Index>(samples.size()));
    }
    search_ = search_for(request_, source_, 1, 1);
    sampled_.lines.limit = sampled_.lines.clear_limit = 0;
    return sampled_.scale != 0;
  }

  Found zoom(Reducer* alongside) {
    BinSums sums(context_, source_.length(), source_.is_real(), zooms_.bins());
    std::vector<Reducer*> reducers{&sums};
    if (alongside != nullptr) reducers.push_back(alongside);
    stream(context_, source_, source_.is_real(), reducers);
    const std::vector<Complex> bins = sums.sums();
    if (!std::all_of(bins.begin(), bins.end(), is_finite)) reject_non_finite(source_);

    Found all;
    const Complex* values = bins.data();
    for (const Span span : zooms_.spans()) {
      const Span stored = span.widened(kMargin);
      Residual residual({values, stored, source_.length(), source_.is_real(),
                         sampled_.scale / static_cast<double>(source_.length())});
      values += stored.size();
      Search search = search_;
      search.low = static_cast<double>(span.first);
      search.high = static_cast<double>(span.last);
      search.has_offset = span.holds(0);
      if (search.low <= search_.high && search_.low <= search.high) {
        search.low = std::max(search.low, search_.low);
        search.high = std::min(search.high + 0.5, search_.high);
      }
      const Found found = resolve(context_, residual, search);
      if (search.has_offset) {
        all.offset = found.offset;
        all.offset_error = found.offset_error;
      }
      if (search.low > search_.high || search_.low > search.high) continue;
      all.lines.insert(all.lines.end(), found.lines.begin(), found.lines.end());
      all.limit = std::max(all.limit, found.limit);
      all.clear_limit = std::max(all.clear_limit, found.clear_limit);
    }
    return all;
  }

  /// The humps of the mean spectrum, strongest first.
  std::vector<Line> lines_in(const MeanSpectrum& spectrum) {
    const BlockDft& dft = spectrum.dft();
    const Index first = dft.is_real() ? 0 : -dft.length() / 2;
    std::vector<float> power;
    power.reserve(dft.channels());
    for (Index i = 0; i < dft.channels(); ++i)
      power.push_back(static_cast<float>(spectrum.powers().mean[mod(first + i, dft.length())] +
                                         search_.least_noise()));
    spectrum_limit_ = 1.1 * std::sqrt(*std::max_element(power.begin(), power.end())) /
                      std::abs(dft.response(0.5));
    const double per_channel =
        static_cast<double>(source_.length()) / static_cast<double>(dft.length());
    const auto channels = static_cast<double>(dft.channels());
    std::vector<Line> lines;
    for (const Hump& hump : find_humps({power.data(),
                                        {first, first + dft.channels() - 1},
                                        per_channel,
                                        dft.bandwidth(),
                                        needed_surprise(channels),
                                        dft.is_real(),
                                        3 * search_.count + 16,
                                        {}})) {
      const Spread spread = spread_of(power.data(), first, hump);
      const double centre = static_cast<double>(hump.centre) + spread.centroid;
      const Span span{static_cast<Index>(static_cast<double>(hump.span.first) * per_channel),
                      static_cast<Index>(static_cast<double>(hump.span.last) * per_channel)};
      const double own = hump.power / dft.bandwidth();
      Line line = varying_line(Frequency{} + centre * per_channel, own, 2 * kUnsteadyShare * own,
                               spread.width * per_channel, span);
      for (Index channel = hump.span.first; channel <= hump.span.last; ++channel) {
        const double most = spectrum.powers().most[mod(channel, dft.length())] -
                            hump.floor * std::log(3 * per_channel);
        line.peak_amplitude = std::sqrt(std::max(square(line.peak_amplitude), most));
      }
      if (std::abs(centre) > spread.width && search_.wants(line.frequency) &&
          line.amplitude > search_.least_amplitude)
        lines.push_back(line);
    }
    sort_by_amplitude(lines);
    return lines;
  }

  /// Whether finer lines hold most of a hump's power, or it is too weak to matter.
  [[nodiscard]] bool is_explained(const Line& wide, const Found& found) const {
    double explained = 0;
    std::vector<double> powers;
    for (const Line& line : found.lines) {
      explained += wide.span.holds(line.frequency.bin) ? square(line.amplitude) : 0;
      powers.push_back(square(line.amplitude));
    }
    const double unexplained = square(wide.amplitude) - explained;
    const bool is_a_comb = static_cast<Index>(found.lines.size()) >= search_.count && explained > 0;
    return unexplained < explained || is_a_comb ||
           unexplained < kContending * power_to_rank(powers, search_.count);
  }

  Context& context_;
  Source& source_;
  const LineRequest& request_;
  Sampled& sampled_;
  Search& search_;
  Zooms zooms_;
  double spectrum_limit_ = kInfinity;
};

}  // namespace

void verify_lines(Context& context, Source& source, const LineRequest& request, Sampled& sampled) {
  Verifier(context, source, request, sampled).run();
}

}  // namespace dsft
