#include "dsft/lines/methods/sampled.hpp"

#include <optional>

#include "dsft/check/audit.hpp"
#include "dsft/core/sorting.hpp"
#include "dsft/lines/methods/folded.hpp"
#include "dsft/lines/statistics.hpp"

namespace dsft::lines {
namespace {

// A prime, since a count that divides the number of a signal's frames would beat with them.
constexpr Index kTeeth = 29;
constexpr Index kSpots = 12;

constexpr Index kFirstBlock = 1024;
constexpr Index kFirstBlockWhereCostly = 4096;
constexpr Index kShortestBlock = 256;
constexpr Index kShortestForcedBlock = 32;

// No look reads more than this, or than this part of the signal. It is the search's floor.
constexpr Index kMostSamples = Index{1} << 21;
constexpr Index kLengthPerSample = 6;

// The most teeth, and where each place costs a page. A chunk for each is too much.
constexpr Index kMostTeeth = 4096;
constexpr Index kMostTeethOnPages = 1024;
constexpr Index kPageSamples = 2048;
constexpr Index kFewestManyTeeth = 256;
constexpr Index kMostCombs = 3;

// The sharpest window leaks less than kDynamicRange. A later one may leak a tenth of the noise.
constexpr double kSharpestBeta = 22;
constexpr double kLightestBeta = 6;

// A stretch of a block this long counts as a window of its own, for how loud a sample may be.
constexpr Index kSamplesPerPlace = 64;

class Sampler {
 public:
  Sampler(Context& context, Source& source, const LineRequest& request, std::uint64_t seed)
      : context_(context),
        source_(source),
        request_(request),
        random_(seed),
        length_(source.length()) {
    outcome_.search = search_for(request, source, 0, 0);
    outcome_.blind_spot = 1;
    outcome_.steady = {{kEverywhere, kInfinity}};
    outcome_.beta = kSharpestBeta;
  }

  Outcome run() {
    try {
      outcome_.stop = search();
    } catch (const std::bad_alloc&) {
      outcome_.stop = Stop::kMemoryLimit;
      return std::move(outcome_);
    }
    const bool is_done = outcome_.stop == Stop::kConverged || outcome_.stop == Stop::kOnlyZeros;
    if (outcome_.stop != Stop::kRivalIsCheaper && !request_.verify && survey_ && !passes_audit() &&
        is_done)
      outcome_.stop = request_.give_way == GiveWay::kNever ? Stop::kUneven : Stop::kRivalIsCheaper;
    return std::move(outcome_);
  }

 private:
  Stop search() {
    const bool may_give_way = request_.give_way != GiveWay::kNever;
    const bool is_hasty = request_.give_way == GiveWay::kIfUnsettled;
    const Index first = block_within(
        request_.window_overhead > 0 ? kFirstBlockWhereCostly : kFirstBlock, kTeeth, kSpots);
    if (first < (may_give_way ? kShortestBlock : kShortestForcedBlock))
      return may_give_way ? Stop::kRivalIsCheaper : Stop::kSampleLimit;
    look(first, is_hasty);
    if (is_settled(kUnsteadyShare)) return Stop::kConverged;
    if (is_hasty && (is_unsteady() || outcome_.lines.empty())) return Stop::kRivalIsCheaper;

    if (const Index longest = block_within(kMostSamples, kTeeth, kSpots); longest >= 4 * first)
      look(longest, false);
    if (is_settled(kInfinity)) return Stop::kConverged;
    if (is_hasty || (may_give_way && (is_unsteady() || outcome_.scale == 0)))
      return Stop::kRivalIsCheaper;
    if (outcome_.scale == 0) return Stop::kOnlyZeros;
    take_apart();
    return was_cut_short_ && !is_settled(kInfinity) ? Stop::kSampleLimit : Stop::kConverged;
  }

  [[nodiscard]] Index allowed_samples() const {
    return request_.max_samples - audit_samples(request_.max_samples);
  }

  /// The longest block, up to `most`, with which a comb keeps to what may be read.
  Index block_within(Index most, Index teeth, Index spots = 0) {
    const Index own = std::min(kMostSamples, length_ / kLengthPerSample);
    const Index allowed = allowed_samples() - context_.samples_read;
    was_cut_short_ = was_cut_short_ || allowed < own;
    for (Index power = most; power >= 8; power /= 2) {
      for (const Index block : {power, power / 4 * 3}) {
        if (block * (teeth * Comb::rungs_for(length_, block, teeth) + spots) <=
            std::min(own, allowed))
          return block;
      }
    }
    return 0;
  }

  /// The lightest window whose leakage stays below the noise in blocks of this length.
  [[nodiscard]] double beta_for(Index block) const {
    double beta = kLightestBeta;
    while (beta < kSharpestBeta &&
           !(10 * square(BlockDft::leak(beta)) < range_ / static_cast<double>(block)))
      beta += 4;
    return beta;
  }

  /// If it is hasty, it goes on only if the strongest line is steady.
  void look(Index block, bool is_hasty) {
    survey_.emplace(context_, source_, Comb::draw(length_, block, kTeeth, kSpots, random_),
                    beta_for(block), outcome_.scale);
    // A strong offset cannot be told from slow lines yet, so it counts as a line.
    const double largest = std::sqrt(survey_->largest());
    Search& search = outcome_.search = search_for(request_, source_, largest, largest);
    search.least_amplitude = std::max(search.least_amplitude, 1e-15);
    Resolved& resolved = outcome_;
    resolved.modes = {
        survey_->start({}, search.least_noise() * survey_->comb().bins_per_channel())};
    if (is_hasty) {
      Search for_one = search;
      for_one.count = for_one.listed = 1;
      resolved = resolve(context_.team, *survey_, for_one, resolved.modes, request_.hints);
      if (resolved.lines.empty() || resolved.lines[0].kind != Kind::kSteady) return;
    }
    resolved = resolve(context_.team, *survey_, search, resolved.modes, request_.hints);
    outcome_.backdrop = std::move(survey_->backdrop);
    allow_for_few_places();

    const Level& coarsest = survey_->spectra().levels.back();
    expect(outcome_.modes);
    range_ = *std::min_element(coarsest.values, coarsest.values + coarsest.cells.size()) *
             static_cast<double>(block) / square(largest + 1e-150);
    outcome_.beta = beta_for(kMostSamples / kTeeth);
  }

  /// The audit is of the last look, which has subtracted these.
  void expect(const Modes& modes) {
    const Level& finest = survey_->spectra().levels[0];
    left_energy_ = sum_of(finest.values, finest.cells.size());
    audited_ = modes;
  }

  /// Noise is new in each block. What else a mode leaves may be the same in all those of a tooth.
  void allow_for_few_places() {
    const Spectra& spectra = survey_->spectra();
    for (Line& line : outcome_.lines) {
      const auto is_here = [&](const Doubt& doubt) { return doubt.bins.holds(line.frequency.bin); };
      if (!line.is_mode || std::none_of(outcome_.doubts.begin(), outcome_.doubts.end(), is_here))
        continue;
      const double left = spectra.levels[0].mean(
          Span::around(spectra.cell_of(line.frequency.value()), 1).within(spectra.levels[0].cells));
      line.errors.amplitude =
          std::max(line.errors.amplitude, std::sqrt(left * spectra.bandwidth / kTeeth));
    }
  }

  /// Those that may hide a line that ranks, or change one that is listed; strongest first.
  [[nodiscard]] std::vector<Doubt> open_doubts() const {
    std::vector<Doubt> doubts;
    for (const Doubt& doubt : outcome_.doubts) {
      const auto changes = [&](const Line& line) {
        return doubt.bins.holds(line.frequency.bin) &&
               kSigmas * doubt.power > kUnsteadyShare * line.power();
      };
      if (!doubt.steady.empty() &&
          (doubt.power > square(outcome_.last_amplitude(request_.count)) / 4 || lists_any(changes)))
        doubts.push_back(doubt);
    }
    sort_by(doubts, [](const Doubt& doubt) { return -doubt.power; });
    return doubts;
  }

  template <class Test>
  [[nodiscard]] bool lists_any(const Test& test) const {
    const Lines& lines = outcome_.lines;
    return std::any_of(lines.begin(),
                       lines.begin() + std::min(request_.count, static_cast<Index>(lines.size())),
                       test);
  }

  [[nodiscard]] bool is_unsteady() const {
    // A few blocks tell only roughly how much a mode leaves.
    const auto may_vary = [](const Line& line) {
      return line.kind != Kind::kSteady || kSigmas * (1 - line.in_mode) > kUnsteadyShare;
    };
    return !open_doubts().empty() || lists_any(may_vary);
  }

  /// Whether no other line can rank, and these are known to this share of their amplitudes.
  [[nodiscard]] bool is_settled(double precision) const {
    if (outcome_.scale == 0 || !open_doubts().empty() ||
        (is_unsteady() && request_.give_way != GiveWay::kNever))
      return false;
    const double rounding =
        kSigmas * outcome_.search.least_amplitude * std::sqrt(survey_->comb().bins_per_channel());
    return outcome_.clear_limit() < std::max(outcome_.last_amplitude(request_.count), rounding) &&
           !lists_any([&](const Line& line) {
             return line.errors.amplitude > precision * line.amplitude;
           });
  }

  /// A comb may fold one line onto another, which then hides it or adds to it. The next folds them
  /// otherwise, and the one that has told more of them apart leads.
  void take_apart() {
    const std::vector<Doubt> doubts = open_doubts();
    if (doubts.empty() || request_.window_overhead > kPageSamples) return;
    const Outcome coarse = outcome_;
    std::pair<double, Index> fewest_flaws{kInfinity, 0};
    const Index most = most_teeth();
    const Index block = most > 0 ? block_within(kMostSamples, most) : 0;
    const Index budget = std::min(context_.samples_read + 2 * kMostSamples, allowed_samples());
    for (Index combs = 1; most > 0 && combs <= kMostCombs; ++combs) {
      // So many teeth fix the step to a sample or two, so it is their count that is drawn: from
      // another range for each comb.
      const Index teeth = most - (combs - 1) * most / 8 - random_.below(most / 8);
      Comb comb = Comb::draw(length_, block, teeth, 0, random_);
      if (context_.samples_read + comb.blocks() * block > budget) return;
      survey_.emplace(context_, source_, std::move(comb), beta_for(block), outcome_.scale);
      Outcome closer = coarse;
      const auto [aliased, subtracted] = resolve_folds(context_, *survey_, doubts, closer);
      expect(subtracted);
      const std::pair flaws{
          aliased > kUnsteadyShare / 2 * closer.last_amplitude(1) ? aliased : 0,
          std::max<Index>(0, request_.count - static_cast<Index>(closer.lines.size()))};
      if (flaws < fewest_flaws) std::swap(outcome_, closer);
      if (combs > 1) pool_amplitudes(outcome_.lines, closer.lines);
      fewest_flaws = std::min(flaws, fewest_flaws);
      const bool is_rough = lists_any([](const Line& line) {
        return line.is_mode && line.errors.amplitude > kUnsteadyShare * line.amplitude;
      });
      if (fewest_flaws.first == 0 && !is_rough && (combs > 1 || fewest_flaws.second == 0)) return;
    }
  }

  /// The most that leave room for the shortest block; 0 if those are too few.
  Index most_teeth() {
    Index teeth = request_.window_overhead == 0 ? kMostTeeth : kMostTeethOnPages;
    while (teeth >= kFewestManyTeeth && block_within(kMostSamples, teeth) < kShortestForcedBlock)
      teeth -= teeth / 16;
    return teeth < kFewestManyTeeth ? 0 : teeth;
  }

  bool passes_audit() {
    const std::vector<Index> places =
        audit_places(source_, request_.max_samples - context_.samples_read, random_);
    if (places.empty()) return true;
    Values left = read_places(context_, source_, places, outcome_.scale > 0 ? outcome_.scale : 1);
    const double copies = source_.is_real() ? 2 : 1;
    double allowed = copies * left_energy_;
    for (const Mode& mode : audited_) {
      for (std::size_t i = 0; i < places.size(); ++i)
        left[i] -= times(copies * mode.amplitude, mode.after(places[i], length_));
      allowed += copies * (square(mode.errors.amplitude) +
                           mode.power() * square(2 * kPi * mode.errors.frequency));
    }
    for (Complex& value : left) value.imag(source_.is_real() ? 0 : value.imag());
    const Audit audit = audit_of(context_.kernels, left);
    outcome_.blind_spot = audit.blind_spot;
    if (audit.agrees(allowed, context_.samples_read / kSamplesPerPlace)) return true;
    outcome_.steady.push_back({kEverywhere, largest_of(outcome_.steady) + std::sqrt(audit.energy)});
    return false;
  }

  Context& context_;
  Source& source_;
  const LineRequest& request_;
  Random random_;
  Index length_;
  Outcome outcome_;
  std::optional<Survey> survey_;
  bool was_cut_short_ = false;
  Modes audited_;
  double left_energy_ = 0;  // that they leave
  double range_ = 0;        // the quietest noise in a sample, over the largest channel
};

}  // namespace

Outcome sample_lines(Context& context, Source& source, const LineRequest& request,
                     std::uint64_t seed) {
  return Sampler(context, source, request, seed).run();
}

}  // namespace dsft::lines
