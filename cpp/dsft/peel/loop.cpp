#include "dsft/peel/loop.hpp"

#include <algorithm>

#include "dsft/peel/schedule.hpp"

namespace dsft {
namespace {

// Rounds that see the same residual differ by less than this in its energy.
constexpr double kLuckyJudge = 1.5;

class Peeler {
 public:
  Peeler(Sampling& sampling, std::vector<Hash*> hashes, const Request& request,
         const PeelGoal& goal, Care care, std::function<double()> pass_cost, double& spent)
      : context_(sampling.context),
        source_(sampling.signal),
        request_(request),
        goal_(goal),
        sampling_(sampling),
        hashes_(std::move(hashes)),
        pass_cost_(std::move(pass_cost)),
        fit_(context_, source_, context_.workspace.part<Bins>()),
        schedule_(hashes_, sampling_, request, goal_),
        spent_(spent),
        may_polish_(care != Care::kManyNodes) {
    sampling_.has_scale = fit_.largest() > 0;  // as of the bins that it begins with
    if (request.verify) leave_values_to_pass();
  }

  Searched run() {
    Stop stop = Stop::kMemoryLimit;
    try {
      stop = search();
      if (!is_refined_ && stop != Stop::kRivalIsCheaper) {
        fit_.refine();
        take_stock();
      }
    } catch (const std::bad_alloc&) {
      if (kept_promise_) stop = Stop::kConverged;
    }
    return {collect(stop), judge_.can_beat, most_unfolded_nodes_};
  }

 private:
  Stop search() {
    Step step = schedule_.first(fit_);
    while (true) {
      if (const Stop obstacle = obstacle_to(step); obstacle != Stop::kConverged)
        return kept_promise_ ? Stop::kConverged : obstacle;
      Round* const round = step.hash->sample();
      context_.team.poll();
      spent_ += step.cost;
      if (round == nullptr) {
        step =
            standing_.judge == nullptr ? schedule_.first(fit_) : schedule_.next(fit_, standing_, 0);
        continue;
      }
      sampling_.has_scale = true;
      if (step.hash == hashes_.back()) hashes_ = {step.hash};
      const double fitted = fit_.cost();
      Index found = fit_.add_round(*round, step.least_size);
      most_nodes_ = std::max(most_nodes_, step.shape.nodes);
      if (!step.shape.can_beat)
        most_unfolded_nodes_ = std::max(most_unfolded_nodes_, step.shape.nodes);
      // While bins are missing and plain peaks are left, the errors can wait.
      note(glance(fit_, source_, request_));
      is_refined_ = standing_.only_rounding || standing_.missing == 0 || !levels_.is_clean() ||
                    goal_.floor * levels_.energy > levels_.peak;
      if (is_refined_) {
        found += fit_.refine();
        take_stock();
      }
      spent_ += fit_.cost() - fitted;
      if (standing_.only_rounding) return Stop::kConverged;
      if (!kept_promise_) {
        step = schedule_.next(fit_, standing_, found);
        if (!prefers_pass(step)) continue;
        leave_values_to_pass();
        take_stock();
      }

      const bool few_to_spare = static_cast<Index>(standing_.tones.size()) <=
                                request_.count + tuning::kMostPolishedSpares;
      const bool can_polish = may_polish_ && few_to_spare && is_plainly_not_noise(standing_);
      if (kept_promise_ && !can_polish) return Stop::kConverged;
      step = schedule_.next(fit_, standing_, found);
      if (kept_promise_) {
        if (polish_until_ == 0) polish_until_ = tuning::kPolishBudget * context_.samples_read;
        if (context_.samples_read + step.shape.samples > polish_until_) return Stop::kConverged;
      }
    }
  }

  void take_stock() { note(assess(fit_, source_, request_, goal_)); }

  void note(Standing standing) {
    standing_ = std::move(standing);
    kept_promise_ = standing_.keeps_promise();
    levels_ = standing_.judge->levels();
    judge_ = standing_.judge->shape();
  }

  void leave_values_to_pass() {
    goal_.ends_in_pass = true;
    goal_.rtol = tuning::kLoosestRtol;
  }

  /// Whether more than the usual precision would cost more than a pass.
  [[nodiscard]] bool prefers_pass(const Step& step) const {
    if (goal_.rtol >= PeelGoal().rtol || !can_afford_pass()) return false;
    const double cost = pass_cost_();
    const double for_precision = 1 - square(std::min(1.0, goal_.rtol / tuning::kLoosestRtol));
    return for_precision * step.cost_for_values > cost && cost < goal_.rival_cost;
  }

  [[nodiscard]] bool can_afford_pass() const {
    return source_.length() <=
           std::min(request_.max_unasked_pass, (request_.max_samples - context_.samples_read) / 2);
  }

  /// The limit that forbids a step, if any.
  [[nodiscard]] Stop obstacle_to(const Step& step) const {
    if (step.needs_all) return Stop::kRivalIsCheaper;
    if (spent_ + step.cost + step.cost_to_fit > tuning::kExplorationShare * goal_.rival_cost &&
        spent_ + step.cost_to_finish > tuning::kCommittedShare * goal_.rival_cost)
      return Stop::kRivalIsCheaper;
    // A much coarser round than the last would only blur the figures.
    if (step.is_cut && step.shape.resolution <= (judge_.can_beat ? 0 : judge_.resolution / 4))
      return Stop::kSampleLimit;
    Index bytes = step.shape.bytes;
    for (const Round* round : fit_.rounds()) bytes += round->shape().bytes;
    return bytes > goal_.max_bytes ? Stop::kMemoryLimit : Stop::kConverged;
  }

  Findings collect(Stop stop) {
    Findings findings;
    findings.stop = stop;
    if (standing_.judge == nullptr || stop == Stop::kRivalIsCheaper) return findings;
    findings.needs_pass = goal_.ends_in_pass && stop == Stop::kConverged;
    findings.model = {std::move(standing_.tones),
                      request_.one_sided,
                      levels_.energy,
                      sampling_.scale,
                      1 / static_cast<double>(most_nodes_),
                      judge_.nodes * judge_.shifts};
    findings.hidden_limit = levels_.limit;
    // The judge is the round that bounds the residual lowest, which may have been luck.
    const double pooled = fit_.pooled_energy();
    if (!standing_.only_rounding && levels_.energy > 0 && pooled > kLuckyJudge * levels_.energy) {
      findings.model.residual_energy = pooled;
      findings.hidden_limit *= std::sqrt(pooled / levels_.energy);
    }
    findings.rounding = fit_.rounding();
    const bool owes_rtol = stop == Stop::kConverged && !standing_.only_rounding;
    findings.rtol = owes_rtol ? std::clamp(goal_.rtol, source_.rounding(), tuning::kLoosestRtol)
                              : tuning::kLoosestRtol;
    if (stop == Stop::kConverged && fit_.saw_uneven_rounds()) findings.stop = Stop::kUneven;
    if (stop == Stop::kConverged && fit_.largest() == 0) findings.stop = Stop::kOnlyZeros;
    return findings;
  }

  Context& context_;
  const Signal& source_;
  const Request& request_;
  PeelGoal goal_;
  Sampling& sampling_;
  std::vector<Hash*> hashes_;
  std::function<double()> pass_cost_;
  Fit fit_;
  Schedule schedule_;
  Standing standing_;
  bool is_refined_ = true;
  bool kept_promise_ = false;
  Levels levels_;  // of the judge, which a round that fails for memory may have forgotten
  RoundShape judge_;
  Index most_nodes_ = 0;
  Index most_unfolded_nodes_ = 0;
  double& spent_;
  bool may_polish_;
  Index polish_until_ = 0;  // samples read
};

}  // namespace

Searched run_search(Sampling& sampling, std::vector<Hash*> hashes, const Request& request,
                    const PeelGoal& goal, Care care, std::function<double()> pass_cost,
                    double& spent) {
  return Peeler(sampling, std::move(hashes), request, goal, care, std::move(pass_cost), spent)
      .run();
}

}  // namespace dsft
