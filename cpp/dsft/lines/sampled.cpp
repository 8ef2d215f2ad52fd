#include "dsft/lines/sampled.hpp"

#include <map>
#include <numeric>
#include <optional>

#include "dsft/check/audit.hpp"
#include "dsft/lines/focus.hpp"
#include "dsft/lines/folded.hpp"
#include "dsft/lines/humps.hpp"
#include "dsft/lines/statistics.hpp"

namespace dsft {
namespace {

constexpr Index kTeeth = 32;
constexpr Index kFirstBlock = 1024;
constexpr Index kFirstBlockWhereCostly = 4096;
constexpr Index kShortestBlock = 128;
constexpr Index kShortestForcedBlock = 32;

// No survey reads more than this, or than this part of the signal. It is the search's floor.
constexpr Index kMostSamples = Index{1} << 21;
constexpr Index kLengthPerSample = 6;

// The most teeth, and where each place costs a page. A chunk for each is too much.
constexpr Index kMostTeeth = 4096;
constexpr Index kMostTeethOnPages = 1024;
constexpr Index kPageSamples = 2048;
constexpr Index kFewestManyTeeth = 256;
constexpr Index kBlockWithManyTeeth = 64;
constexpr std::size_t kMostResolvedChannels = 12;
constexpr double kWideInFold = 32;  // widths of a line in a fold

// The sharpest window leaks less than kDynamicRange. A later one may leak this share of the noise.
constexpr double kSharpestBeta = 22;
constexpr double kLightestBeta = 6;
constexpr double kLeakShare = 0.3;

// A stretch of a block this long counts as a window of its own, for how loud a sample may be.
constexpr Index kSamplesPerPlace = 64;

// A first look will do if every amplitude is known this well.
constexpr double kPrecision = 0.02;

// Unexplained power down to this share of the last line's may hide a line that outranks it.
constexpr double kContending = 0.3;

void add_mode_at(const Kernels& kernels, const Mode& mode, double factor, Index length,
                 const std::vector<Index>& places, Complex* values) {
  const Ratio step = Ratio::of(mode.frequency.bin, length);
  std::vector<Turns> turns(round_up(static_cast<Index>(places.size()), kPack));
  const auto share = [&](std::size_t i) {
    return static_cast<double>(places[i]) / static_cast<double>(length);
  };
  for (std::size_t i = 0; i < places.size(); ++i)
    turns[i] =
        step.times(places[i]) +
        4 * static_cast<Turns>(static_cast<Index>(mode.frequency.offset * share(i) * 0x1p62));
  std::vector<Complex> phasors(turns.size());
  kernels.phasors_at(turns.data(), static_cast<Index>(turns.size()), phasors.data());
  for (std::size_t i = 0; i < places.size(); ++i)
    values[i] += times(phasors[i], mode.amplitude) *
                 (mode.decay == 0 ? factor : factor * std::exp(-mode.decay * share(i)));
}

class Sampler {
 public:
  Sampler(Context& context, Source& source, const LineRequest& request, std::uint64_t seed)
      : context_(context),
        source_(source),
        request_(request),
        random_(seed),
        length_(source.length()) {
    result_.search = search_for(request, source, 0, 0);
    Mode offset;
    offset.is_pinned = offset.is_drift = true;
    modes_.push_back(offset);
  }

  Sampled run() {
    Lines& lines = result_.lines;
    lines.blind_spot = 1;
    lines.limit = lines.clear_limit = kInfinity;
    try {
      lines.stop = search();
    } catch (const std::bad_alloc&) {
      lines.stop = Stop::kMemoryLimit;
      return std::move(result_);
    }
    const bool is_done = lines.stop == Stop::kConverged || lines.stop == Stop::kOnlyZeros;
    if (lines.stop != Stop::kRivalIsCheaper && !request_.verify && survey_ && !passes_audit() &&
        is_done)
      lines.stop = request_.give_way == GiveWay::kNever ? Stop::kUneven : Stop::kRivalIsCheaper;
    return std::move(result_);
  }

 private:
  Stop search() {
    const bool may_give_way = request_.give_way != GiveWay::kNever;
    const Index first = block_within(
        budget(), source_.window_overhead() > 0 ? kFirstBlockWhereCostly : kFirstBlock, kTeeth);
    if (first < (may_give_way ? kShortestBlock : kShortestForcedBlock)) {
      return may_give_way ? Stop::kRivalIsCheaper : Stop::kSampleLimit;
    }
    look(first, kSharpestBeta);
    if (is_settled(kPrecision)) return Stop::kConverged;
    const bool gives_way_if_short = request_.give_way == GiveWay::kIfUnsettled;
    if (gives_way_if_short && (is_unsteady() || result_.lines.lines.empty()))
      return Stop::kRivalIsCheaper;

    const Index longest = block_within(budget(), kMostSamples, kTeeth);
    if (longest >= 4 * first) look(longest, beta_for(longest));
    if (is_settled(kInfinity)) return Stop::kConverged;
    if (gives_way_if_short || (may_give_way && (is_unsteady() || result_.scale == 0)))
      return Stop::kRivalIsCheaper;
    if (result_.scale == 0) return Stop::kOnlyZeros;
    if (!left_.raised.empty()) take_apart();
    return was_cut_short_ && !is_settled(kInfinity) ? Stop::kSampleLimit : Stop::kConverged;
  }

  bool passes_audit() {
    const std::vector<Index> places =
        audit_places(source_, request_.max_samples - context_.samples_read, random_);
    if (places.empty()) return true;
    std::vector<Complex> left =
        read_places(context_, source_, places, result_.scale > 0 ? result_.scale : 1);
    const double copies = source_.is_real() ? 2 : 1;
    double allowed = copies * left_energy_;
    for (const Mode& mode : modes_) {
      add_mode_at(context_.kernels, mode, -copies, length_, places, left.data());
      allowed += copies * (square(mode.errors.amplitude) +
                           mode.power() * square(2 * kPi * mode.errors.frequency));
    }
    for (Complex& value : left) value.imag(source_.is_real() ? 0 : value.imag());
    const Audit audit = audit_of(left);
    Lines& lines = result_.lines;
    lines.blind_spot = audit.blind_spot;
    if (audit.agrees(allowed, context_.samples_read / kSamplesPerPlace)) return true;
    lines.clear_limit += std::sqrt(audit.energy);
    lines.limit += std::sqrt(audit.energy);
    return false;
  }

  Index budget() {
    const Index own = std::min(kMostSamples, length_ / kLengthPerSample);
    const Index allowed =
        request_.max_samples - context_.samples_read - audit_samples(request_.max_samples);
    was_cut_short_ = was_cut_short_ || allowed < own;
    return std::min(own, allowed);
  }

  /// The longest block, up to `most`, with which a comb reads no more than this.
  [[nodiscard]] Index block_within(Index samples, Index most, Index teeth) const {
    for (Index power = most; power >= 8; power /= 2) {
      for (const Index block : {power, power / 4 * 3}) {
        if (block * teeth * Comb::rungs_for(length_, block, teeth) <= samples) return block;
      }
    }
    return 0;
  }

  /// The lightest window whose leakage stays below the noise in blocks of this length.
  [[nodiscard]] double beta_for(Index block) const {
    const double noise = *std::min_element(left_.floor.begin(), left_.floor.end()) *
                         static_cast<double>(survey_->comb().block) / static_cast<double>(block);
    const double largest = *std::max_element(seen_.begin(), seen_.end());
    double beta = kLightestBeta;
    while (beta < kSharpestBeta && !(square(BlockDft::leak(beta) / kLeakShare) * largest < noise))
      beta += 4;
    return beta;
  }

  void look(Index block, double beta) {
    survey_.emplace(context_, source_, Comb::draw(length_, block, kTeeth, random_), beta,
                    result_.scale);
    const Span channels = survey_->channels();
    seen_.clear();
    for (Index channel = channels.first; channel <= channels.last; ++channel)
      seen_.push_back(static_cast<float>(survey_->power(channel)));
    // A strong offset cannot be told from slow lines yet, so it counts as a line.
    const double largest = std::sqrt(*std::max_element(seen_.begin(), seen_.end()));
    result_.search = search_for(request_, source_, largest, largest);
    result_.search.least_amplitude = std::max(result_.search.least_amplitude, 1e-15);
    left_ = focus(context_, *survey_, result_.search, request_, modes_);

    // A steady line's power cannot be much more than that of the channel that it is nearest to.
    const double allowance = (1 + 4 / std::sqrt(static_cast<double>(survey_->comb().blocks()))) /
                             power_of(survey_->dft().response(0.5));
    limits_.clear();
    for (const float power : left_.power) limits_.push_back(std::sqrt(allowance * power));
    clear_limits_ = limits_;
    left_energy_ =
        std::accumulate(left_.power.begin(), left_.power.end(), 0.0) / survey_->dft().bandwidth();
    bins_per_channel_ = survey_->comb().bins_per_channel();
    collect();
  }

  [[nodiscard]] Index channel_of(double bins) const {
    return static_cast<Index>(nearest(bins / bins_per_channel_));
  }

  [[nodiscard]] Span bins_of(Span channels) const {
    return {static_cast<Index>((static_cast<double>(channels.first) - 0.5) * bins_per_channel_),
            static_cast<Index>((static_cast<double>(channels.last) + 0.5) * bins_per_channel_)};
  }

  void collect() {
    Lines& found = result_.lines;
    const Search& search = result_.search;
    found.lines.clear();
    for (const Mode& mode : modes_) {
      if (mode.is_drift) {
        found.offset = mode.amplitude * (source_.is_real() ? 2.0 : 1.0);
        found.offset_error = mode.errors.amplitude * (source_.is_real() ? 2.0 : 1.0);
      } else if (search.wants(mode.frequency) && mode.power() > square(search.least_amplitude)) {
        found.lines.push_back(line_of(mode));
      }
    }
    std::copy_if(unsteady_.begin(), unsteady_.end(), std::back_inserter(found.lines),
                 [&](const Line& line) { return search.wants(line.frequency); });
    sort_by_amplitude(found.lines);

    found.limit = found.clear_limit = 0;
    const Span all = left_.channels;
    for (Index channel = channel_of(search.low); channel <= channel_of(search.high); ++channel) {
      const Index i = channel > all.last ? 0 : channel - all.first;
      found.limit = std::max(found.limit, limits_[i]);
      found.clear_limit = std::max(found.clear_limit, clear_limits_[i]);
    }
    result_.unexplained.clear();
    for (const Index channel : left_.raised) {
      if (left_.power_at(channel) > kContending * square(last_amplitude()))
        result_.unexplained.push_back(bins_of({channel, channel}));
    }
    const Span part = part_to_show(found.lines, search);
    const Span shown = Span{channel_of(static_cast<double>(part.first)),
                            channel_of(static_cast<double>(part.last))}
                           .widened(1)
                           .within(all);
    found.picture =
        picture_of({&seen_[shown.first - all.first], &seen_[shown.last - all.first] + 1},
                   shown.first, bins_per_channel_, kTeeth);
  }

  /// That of the weakest line sought; 0 if it was not found.
  [[nodiscard]] double last_amplitude() const {
    const std::vector<Line>& lines = result_.lines.lines;
    return static_cast<Index>(lines.size()) < request_.count ? 0
                                                             : lines[request_.count - 1].amplitude;
  }

  [[nodiscard]] bool is_unsteady() const {
    const std::vector<Line>& lines = result_.lines.lines;
    const auto wanted = lines.begin() + std::min(request_.count, static_cast<Index>(lines.size()));
    return !result_.unexplained.empty() || std::any_of(lines.begin(), wanted, [](const Line& line) {
      return line.kind != Kind::kSteady;
    });
  }

  /// Whether no other line can rank, and these are known to this share of their amplitudes.
  [[nodiscard]] bool is_settled(double precision) const {
    const Lines& found = result_.lines;
    if (result_.scale == 0 || (is_unsteady() && request_.give_way != GiveWay::kNever) ||
        !result_.unexplained.empty())
      return false;
    const auto wanted =
        found.lines.begin() + std::min(request_.count, static_cast<Index>(found.lines.size()));
    const auto is_vague = [&](const Line& line) {
      return line.errors.amplitude > precision * line.amplitude;
    };
    return found.limit < std::max(last_amplitude(), 3 * result_.search.least_amplitude) &&
           std::none_of(found.lines.begin(), wanted, is_vague);
  }

  /// The survey's humps, as lines that are known only by their power.
  [[nodiscard]] std::vector<Line> lines_by_power() const {
    const auto blocks = static_cast<double>(survey_->comb().blocks());
    const double bandwidth = survey_->dft().bandwidth();
    const Span all = left_.channels;
    std::vector<Hump> humps = find_humps({left_.power.data(),
                                          all,
                                          blocks,
                                          2 * bandwidth,
                                          needed_surprise(static_cast<double>(all.size())),
                                          source_.is_real(),
                                          3 * request_.count + 16,
                                          {}});
    std::sort(humps.begin(), humps.end(),
              [](const Hump& a, const Hump& b) { return a.power > b.power; });
    humps.resize(std::min<std::size_t>(humps.size(), 2 * request_.count + 8));
    std::vector<Line> lines;
    for (const Hump& hump : humps) {
      const Spread spread = spread_of(left_.power.data(), all.first, hump);
      if (std::abs(static_cast<double>(hump.centre) + spread.centroid) < spread.width) continue;
      std::vector<double> powers(survey_->comb().blocks(),
                                 -hump.floor * static_cast<double>(hump.span.size()));
      for (Index channel = hump.span.first; channel <= hump.span.last; ++channel) {
        const std::vector<Complex> values = survey_->read(channel, modes_);
        for (std::size_t i = 0; i < values.size(); ++i) powers[i] += power_of(values[i]);
      }
      double scatter = 0;
      for (const double power : powers) scatter += square(power - hump.power) / blocks;
      const Frequency centre =
          Frequency{} + (static_cast<double>(hump.centre) + spread.centroid) * bins_per_channel_;
      const double width =
          std::sqrt(std::max(square(spread.width) - square(bandwidth) / (2 * kPi), 0.01)) *
          bins_per_channel_;
      // The rungs of a tooth lie close together, and so count as one place.
      const double error = std::sqrt(scatter / kTeeth + square(kUnsteadyShare * hump.power));
      lines.push_back(varying_line(centre, hump.power / bandwidth, error / bandwidth, width,
                                   bins_of(hump.span)));
      lines.back().peak_amplitude = std::sqrt(
          std::max(hump.power, *std::max_element(powers.begin(), powers.end())) / bandwidth);
    }
    return lines;
  }

  /// A line that fills much of the fold has no flanks there, and lacks power that the survey saw.
  void complete(const Line& wide, double lacking) {
    for (Line& part : unsteady_) {
      if (lacking > 0 && wide.span.holds(part.frequency.bin) &&
          square(part.amplitude) > square(wide.amplitude) / 2 &&
          kWideInFold * part.errors.frequency > static_cast<double>(survey_->comb().teeth)) {
        part.amplitude = std::sqrt(square(part.amplitude) + lacking);
        part.peak_amplitude = std::max(part.peak_amplitude, part.amplitude);
        part.errors.amplitude = std::max(part.errors.amplitude, wide.errors.amplitude);
      }
    }
  }

  /// Two channels see a line that lies between them. One may fit it after the other gave up.
  void drop_repeats(std::size_t known) {
    const auto is_fitted = [&](const Line& line) {
      return std::any_of(
          modes_.begin() + static_cast<Index>(known), modes_.end(), [&](const Mode& mode) {
            return std::abs(mode.frequency - line.frequency) < 1 + line.errors.frequency &&
                   mode.power() > square(line.amplitude) / 2;
          });
    };
    unsteady_.erase(std::remove_if(unsteady_.begin(), unsteady_.end(), is_fitted), unsteady_.end());
  }

  void take_apart() {
    const std::vector<Line> wide = lines_by_power();
    const std::size_t known = modes_.size();
    Index teeth = source_.window_overhead() == 0 ? kMostTeeth : kMostTeethOnPages;
    const Index samples = budget();
    while (teeth >= kFewestManyTeeth &&
           block_within(samples, kBlockWithManyTeeth, teeth) < kShortestForcedBlock)
      teeth /= 2;
    if (teeth >= kFewestManyTeeth && source_.window_overhead() <= kPageSamples)
      look_with_many(teeth, block_within(samples, kMostSamples, teeth));
    drop_repeats(known);

    for (Line line : wide) {
      double explained = 0;
      for (std::size_t i = known; i < modes_.size(); ++i)
        explained += line.span.holds(modes_[i].frequency.bin) ? modes_[i].power() : 0;
      for (const Line& part : unsteady_)
        explained += line.span.holds(part.frequency.bin) ? square(part.amplitude) : 0;
      const double power = square(line.amplitude);
      complete(line, power - explained);
      if (explained > power / 2 ||
          2 * line.amplitude * line.errors.amplitude > 2 * (power - explained))
        continue;
      const Span channels = Span{channel_of(static_cast<double>(line.span.first)),
                                 channel_of(static_cast<double>(line.span.last))}
                                .within(left_.channels);
      double* limits = &clear_limits_[channels.first - left_.channels.first];
      // A line too wide for the many teeth would have shown there as noise.
      const double left =
          square(limits[channels.size() / 2]) * static_cast<double>(survey_->comb().teeth);
      if (left < power - explained) continue;
      line.amplitude = std::sqrt(power - explained);
      unsteady_.push_back(line);
      std::fill_n(limits, channels.size(), 0.0);
    }
    collect();
  }

  void look_with_many(Index teeth, Index block) {
    const double beta = beta_for(block);
    survey_.emplace(context_, source_, Comb::draw(length_, block, teeth, random_), beta,
                    result_.scale);
    std::map<Index, Found> resolved;
    for (const Span& bins : result_.unexplained) {
      for (const Index edge : {bins.first, bins.last}) {
        const Index channel = std::clamp(survey_->channel_of(static_cast<double>(edge)),
                                         survey_->channels().first, survey_->channels().last);
        if (resolved.size() == kMostResolvedChannels || resolved.count(channel) != 0) continue;
        const Found& found = resolved[channel] =
            resolve_channel(context_, *survey_, result_.search, channel, modes_);
        unsteady_.insert(unsteady_.end(), found.lines.begin(), found.lines.end());
      }
    }
    for (Index i = 0; i < left_.channels.size(); ++i) {
      const auto found = resolved.find(
          survey_->channel_of(static_cast<double>(left_.channels.first + i) * bins_per_channel_));
      if (found == resolved.end()) continue;
      limits_[i] = std::min(limits_[i], found->second.limit);
      clear_limits_[i] = std::min(clear_limits_[i], found->second.clear_limit);
    }
  }

  Context& context_;
  Source& source_;
  const LineRequest& request_;
  Random random_;
  Index length_;
  Sampled result_;
  std::vector<Mode> modes_;
  std::vector<Line> unsteady_;
  std::optional<Survey> survey_;
  bool was_cut_short_ = false;

  // For each channel of the survey with the longest blocks:
  double bins_per_channel_ = 1;
  std::vector<float> seen_;
  Leftover left_;
  double left_energy_ = 0;  // of all channels
  std::vector<double> limits_;
  std::vector<double> clear_limits_;
};

}  // namespace

Search search_for(const LineRequest& request, const Source& source, double largest, double offset) {
  const double least =
      std::max(kDynamicRange * largest, source.rounding() * std::max(largest, offset));
  return {request.count, request.low, request.high, least,
          std::max(64.0, request.high - request.low)};
}

Sampled sample_lines(Context& context, Source& source, const LineRequest& request,
                     std::uint64_t seed) {
  return Sampler(context, source, request, seed).run();
}

}  // namespace dsft
