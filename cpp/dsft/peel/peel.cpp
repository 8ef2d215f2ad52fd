#include "dsft/peel/peel.hpp"

#include <algorithm>

#include "dsft/check/report.hpp"
#include "dsft/pass/exact_bins.hpp"
#include "dsft/peel/schedule.hpp"

namespace dsft {
namespace {

class Peeler {
 public:
  /// `spent` is the time of the searches so far, and gains this one's.
  Peeler(Context& context, Source& source, const Request& request, const PeelGoal& goal,
         Random& random, Index least_prime, double& spent)
      : context_(context),
        source_(source),
        request_(request),
        goal_(goal),
        hasher_(context, source, random, least_prime),
        fit_(context, source, hasher_),
        schedule_(hasher_, source, request, goal_),
        spent_(spent),
        is_second_search_(spent > 0) {
    if (request.verify) leave_values_to_pass();
  }

  Findings run() {
    Stop stop = Stop::kMemoryLimit;
    try {
      stop = search();
    } catch (const std::bad_alloc&) {
      if (kept_promise_) stop = Stop::kConverged;
    }
    Findings findings = collect(stop);
    fit_.finish();
    return findings;
  }

 private:
  Stop search() {
    Step step = schedule_.first();
    for (int polished = is_second_search_ ? tuning::kPolishRounds : 0;;) {
      if (const Stop obstacle = fit_to_limits(step); obstacle != Stop::kConverged)
        return kept_promise_ ? Stop::kConverged : obstacle;
      std::unique_ptr<Round> round = hasher_.sample(step.shape);
      context_.team.poll();
      const Index found = fit_.add_round(std::move(round), step.least_size);
      spent_ += step.cost;
      take_stock();
      if (standing_.only_rounding) return Stop::kConverged;
      if (!kept_promise_) {
        step = schedule_.next(fit_, standing_, found == 0);
        if (!prefers_pass(step)) continue;
        leave_values_to_pass();
        take_stock();
      }

      const bool few_to_spare = static_cast<Index>(standing_.tones.size()) <=
                                request_.count + tuning::kMostPolishedSpares;
      const bool can_polish =
          polished < tuning::kPolishRounds && few_to_spare && is_plainly_not_noise(standing_);
      if (kept_promise_ && !can_polish) return Stop::kConverged;
      step = schedule_.next(fit_, standing_, found == 0);
      if (kept_promise_) {
        if (polished++ == 0)
          polish_budget_ = tuning::kPolishBudget * static_cast<double>(context_.samples_read);
        if (static_cast<double>(step.shape.samples()) > polish_budget_) return Stop::kConverged;
      }
    }
  }

  void take_stock() {
    standing_ = assess(fit_, hasher_, source_, request_, goal_);
    kept_promise_ = standing_.keeps_promise();
    levels_ = standing_.judge->levels();
    windows_ = standing_.judge->shape().prime * standing_.judge->shape().shifts;
  }

  void leave_values_to_pass() {
    goal_.ends_in_pass = true;
    goal_.rtol = tuning::kLoosestRtol;
  }

  /// Whether more than the usual precision would cost more than a pass.
  [[nodiscard]] bool prefers_pass(const Step& step) const {
    const auto length = static_cast<double>(source_.length());
    if (goal_.rtol >= PeelGoal().rtol || !can_afford_pass()) return false;
    const double cost = length * (goal_.streamed_cost + exact_bins_cost(source_, request_.count));
    const double for_precision = 1 - square(std::min(1.0, goal_.rtol / tuning::kLoosestRtol));
    return for_precision * step.cost_to_finish > cost && cost < goal_.rival_cost;
  }

  [[nodiscard]] bool can_afford_pass() const {
    return source_.length() <=
           std::min(request_.max_unasked_pass, (request_.max_samples - context_.samples_read) / 2);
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
    if (standing_.judge == nullptr || stop == Stop::kRivalIsCheaper) return findings;
    findings.needs_pass = goal_.ends_in_pass && stop == Stop::kConverged;
    findings.model = {std::move(standing_.tones),
                      request_.one_sided,
                      levels_.energy,
                      hasher_.scale(),
                      1 / static_cast<double>(hasher_.largest_prime()),
                      windows_};
    findings.hidden_limit = levels_.limit;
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
  PeelGoal goal_;
  Hasher hasher_;
  Fit fit_;
  Schedule schedule_;
  Standing standing_;
  bool kept_promise_ = false;
  Levels levels_;  // of the judge, which a round that fails for memory may have forgotten
  Index windows_ = 0;
  double& spent_;
  bool is_second_search_;
  double polish_budget_ = 0;
};

}  // namespace

Spectrum peel(Context& context, Source& source, const Request& request, const PeelGoal& goal,
              std::uint64_t seed) {
  Random random(seed);
  Request search = request;
  search.max_samples -= audit_samples(request.max_samples);
  double spent = 0;
  const auto find = [&](Index least_prime) {
    Findings findings = Peeler(context, source, search, goal, random, least_prime, spent).run();
    add_audit(context, source, request, findings, random);
    return findings;
  };
  Findings findings = find(tuning::kSmallestPrime);
  const bool ran_its_course = findings.stop == Stop::kConverged || findings.stop == Stop::kUneven ||
                              findings.stop == Stop::kOnlyZeros;
  if (findings.failed_audit && ran_its_course &&
      findings.model.largest_gap * tuning::kPrimeAfterAudit > 1) {
    Findings again = find(tuning::kPrimeAfterAudit);
    if (again.stop == Stop::kRivalIsCheaper || std::isfinite(again.hidden_limit))
      findings = std::move(again);
  }
  if (findings.stop == Stop::kRivalIsCheaper) return {{}, 1, kInfinity, findings.stop};
  return report(context, source, request, std::move(findings));
}

}  // namespace dsft
