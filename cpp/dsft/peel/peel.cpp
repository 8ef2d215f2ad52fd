#include "dsft/peel/peel.hpp"

#include <algorithm>

#include "dsft/check/report.hpp"
#include "dsft/peel/schedule.hpp"

namespace dsft {
namespace {

class Peeler {
 public:
  Peeler(Context& context, Source& source, const Request& request, const PeelGoal& goal,
         std::uint64_t seed)
      : context_(context),
        source_(source),
        request_(request),
        goal_(goal),
        random_(seed),
        hasher_(context, source, random_),
        fit_(context, source, hasher_),
        schedule_(hasher_, source, request, goal) {}

  Spectrum run() {
    const Stop stop = search();
    Findings findings = stop == Stop::kRivalIsCheaper ? Findings{} : collect(stop);
    fit_.finish();
    if (stop == Stop::kRivalIsCheaper) return {{}, 1, kInfinity, stop};
    return report(context_, source_, request_, std::move(findings), random_);
  }

 private:
  Stop search() {
    Step step = schedule_.first();
    for (int polished = 0;;) {
      Stop obstacle = fit_to_limits(step);
      std::unique_ptr<Round> round;
      try {
        if (obstacle == Stop::kConverged) round = hasher_.sample(step.shape);
      } catch (const std::bad_alloc&) {
        obstacle = Stop::kMemoryLimit;
      }
      if (!round) return polished > 0 && standing_.keeps_promise() ? Stop::kConverged : obstacle;
      context_.team.poll();
      const Index found = fit_.add_round(std::move(round), step.least_size);
      spent_ += step.cost;
      standing_ = assess(fit_, hasher_, source_, request_, goal_);
      if (standing_.only_rounding) return Stop::kConverged;

      const bool kept = standing_.keeps_promise();
      const bool few_to_spare = static_cast<Index>(standing_.tones.size()) <=
                                request_.count + tuning::kMostPolishedSpares;
      const bool can_polish =
          polished < tuning::kPolishRounds && few_to_spare && is_plainly_not_noise(standing_);
      if (kept && !can_polish) return Stop::kConverged;
      step = schedule_.next(fit_, standing_, found == 0);
      if (kept) {
        if (polished++ == 0)
          polish_budget_ = tuning::kPolishBudget * static_cast<double>(context_.samples_read);
        if (static_cast<double>(step.shape.samples()) > polish_budget_) return Stop::kConverged;
      }
    }
  }

  /// Shrinks the step to the samples that are left, or names the limit that forbids it.
  Stop fit_to_limits(Step& step) const {
    const double share = spent_ == 0 ? tuning::kFirstLookShare : tuning::kExplorationShare;
    if (spent_ + step.cost > share * goal_.rival_cost && step.cost_to_finish > goal_.rival_cost) {
      return Stop::kRivalIsCheaper;
    }
    const Index samples_left = request_.max_samples - context_.samples_read;
    if (step.shape.samples() > samples_left) {
      step.shape = hasher_.shrink(step.shape, samples_left);
      // A much coarser round than the last would only blur the figures.
      const double least =
          standing_.judge == nullptr ? 0 : standing_.judge->shape().resolution() / 4;
      if (step.shape.resolution() <= least) return Stop::kSampleLimit;
    }
    Index values = step.shape.values();
    for (const auto& round : fit_.rounds()) values += round->shape().values();
    return values > kMostSearchBytes / static_cast<Index>(sizeof(Complex)) ? Stop::kMemoryLimit
                                                                           : Stop::kConverged;
  }

  Findings collect(Stop stop) {
    Findings findings;
    findings.stop = stop;
    if (standing_.judge == nullptr) return findings;
    const Levels& levels = standing_.judge->levels();
    findings.model = {std::move(standing_.tones), request_.one_sided, levels.energy,
                      hasher_.scale(), 1 / static_cast<double>(hasher_.largest_prime())};
    findings.hidden_limit = levels.limit;
    findings.rounding = fit_.rounding();
    const bool owes_rtol = stop == Stop::kConverged && !standing_.only_rounding;
    findings.rtol = owes_rtol ? std::clamp(goal_.rtol, source_.rounding(), tuning::kLoosestRtol)
                              : tuning::kLoosestRtol;
    if (stop == Stop::kConverged && fit_.saw_uneven_rounds()) findings.stop = Stop::kUneven;
    if (stop == Stop::kConverged && fit_.largest() == 0) findings.stop = Stop::kOnlyZeros;
    return findings;
  }

  Context& context_;
  Source& source_;
  const Request& request_;
  const PeelGoal& goal_;
  Random random_;
  Hasher hasher_;
  Fit fit_;
  Schedule schedule_;
  Standing standing_;
  double spent_ = 0;
  double polish_budget_ = 0;
};

}  // namespace

Spectrum peel(Context& context, Source& source, const Request& request, const PeelGoal& goal,
              std::uint64_t seed) {
  return Peeler(context, source, request, goal, seed).run();
}

}  // namespace dsft
