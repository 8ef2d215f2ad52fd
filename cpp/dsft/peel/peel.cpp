#include "dsft/peel/peel.hpp"

#include <algorithm>

#include "dsft/check/report.hpp"
#include "dsft/peel/costs.hpp"
#include "dsft/peel/folding.hpp"
#include "dsft/peel/schedule.hpp"

namespace dsft {
namespace {

class Peeler {
 public:
  /// `spent` is the time of the searches so far, and gains this one's.
  Peeler(Context& context, Source& source, const Request& request, const PeelGoal& goal,
         Random& random, Index least_nodes, Bins& bins, double& spent)
      : context_(context),
        source_(source),
        request_(request),
        goal_(goal),
        hasher_(context, source, random, least_nodes),
        fit_(context, source, hasher_, bins),
        schedule_(hasher_, source, request, goal_),
        spent_(spent),
        is_second_search_(least_nodes > tuning::kFewestNodes) {
    if (bins.size() > 0) hasher_.keep_scale();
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
    Step step = schedule_.first(fit_);
    while (true) {
      if (const Stop obstacle = fit_to_limits(step); obstacle != Stop::kConverged)
        return kept_promise_ ? Stop::kConverged : obstacle;
      std::unique_ptr<BankRound> round = hasher_.sample(step.shape);
      context_.team.poll();
      const double fitted = fit_.cost();
      const Index found = fit_.add_round(std::move(round), step.least_size);
      spent_ += cost_of_hashing(goal_, step.shape) + fit_.cost() - fitted;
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
      const bool can_polish = !is_second_search_ && few_to_spare && is_plainly_not_noise(standing_);
      if (kept_promise_ && !can_polish) return Stop::kConverged;
      step = schedule_.next(fit_, standing_, found == 0);
      if (kept_promise_) {
        if (polish_until_ == 0) polish_until_ = tuning::kPolishBudget * context_.samples_read;
        if (context_.samples_read + step.shape.samples() > polish_until_) return Stop::kConverged;
      }
    }
  }

  void take_stock() {
    standing_ = assess(fit_, hasher_, source_, request_, goal_);
    kept_promise_ = standing_.keeps_promise();
    levels_ = standing_.judge->levels();
    windows_ = standing_.judge->shape().nodes * standing_.judge->shape().shifts;
  }

  void leave_values_to_pass() {
    goal_.ends_in_pass = true;
    goal_.rtol = tuning::kLoosestRtol;
  }

  /// Whether more than the usual precision would cost more than a pass.
  [[nodiscard]] bool prefers_pass(const Step& step) const {
    if (goal_.rtol >= PeelGoal().rtol || !can_afford_pass()) return false;
    const double cost = cost_of_pass(goal_, source_, request_.count);
    const double for_precision = 1 - square(std::min(1.0, goal_.rtol / tuning::kLoosestRtol));
    return for_precision * step.cost_for_values > cost && cost < goal_.rival_cost;
  }

  [[nodiscard]] bool can_afford_pass() const {
    return source_.length() <=
           std::min(request_.max_unasked_pass, (request_.max_samples - context_.samples_read) / 2);
  }

  /// Shrinks the step to the samples that are left, or names the limit that forbids it.
  Stop fit_to_limits(Step& step) const {
    if (spent_ + step.cost > tuning::kExplorationShare * goal_.rival_cost &&
        spent_ + step.cost_to_finish > tuning::kCommittedShare * goal_.rival_cost)
      return Stop::kRivalIsCheaper;
    const Index samples_left = request_.max_samples - context_.samples_read;
    if (step.shape.samples() > samples_left) {
      step.shape = hasher_.shrink(step.shape, samples_left);
      // A much coarser round than the last would only blur the figures.
      const double least =
          standing_.judge == nullptr ? 0 : standing_.judge->shape().resolution() / 4;
      if (step.shape.resolution() <= least) return Stop::kSampleLimit;
    }
    Index bytes = step.shape.bytes();
    for (const auto& round : fit_.rounds()) bytes += round->shape().bytes();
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
                      hasher_.scale(),
                      1 / static_cast<double>(hasher_.most_nodes()),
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
  Index polish_until_ = 0;  // samples read
};

/// The findings of complete folds, if the audit finds nothing but rounding in them either.
std::optional<Findings> confirm(Context& context, Source& source, const Request& request,
                                const Bins& bins, Index nodes, Random random) {
  Findings findings;
  Model& model = findings.model;
  model.one_sided = source.is_real();
  model.tones.reserve(bins.size());
  for (const Bin& bin : bins.all) model.tones.push_back({bin.index, bin.value});
  const Audit& seen = findings.audit =
      audit(context, source, model, request.max_samples - context.samples_read, random);
  // The samples' own rounding goes by their size, which can be far above that of any bin.
  const double allowed =
      square(source.rounding()) * std::max(square(bins.largest), bins.energy / 16);
  if (seen.blind_spot == 1 || seen.energy > allowed || !seen.agrees(allowed, nodes))
    return std::nullopt;

  // A close neighbour can hide in a fold, but not from the audit.
  findings.rounding = source.rounding() * bins.largest;
  findings.hidden_limit = tuning::kMargin * std::sqrt(seen.energy);
  findings.rtol = tuning::kLoosestRtol;
  const Arithmetic arithmetic{source.length(), source.rounding(), bins.largest};
  model.tones.clear();
  for (const Bin& bin : bins.all)
    add_tones(bin, bin.variance + seen.energy / 4, arithmetic, request.one_sided, model.tones);
  model.one_sided = request.one_sided;
  model.residual_energy = seen.energy;
  model.largest_gap = 1 / static_cast<double>(nodes);
  model.windows = nodes;
  return findings;
}

}  // namespace

Spectrum peel(Context& context, Source& source, const Request& request, const PeelGoal& goal,
              std::uint64_t seed) {
  Random random(seed);
  // Every audit reads the same places, so that none forgets what another saw.
  const Random for_audit(random.next());
  Request search = request;
  search.max_samples -= audit_samples(request.max_samples);
  Bins& bins = context.workspace.part<Bins>();
  bins.clear();
  Folded folded = fold(context, source, search, goal, random, bins);
  if (folded.is_complete) {
    if (auto findings = confirm(context, source, request, bins, folded.nodes, for_audit))
      return report(context, source, request, std::move(*findings));
    bins.clear();
  }

  double spent = folded.cost;
  const auto find = [&](Index least_nodes) {
    Findings findings =
        Peeler(context, source, search, goal, random, least_nodes, bins, spent).run();
    if (findings.stop == Stop::kConverged && findings.model.scale == 1 &&
        energy_left_in_fold(context, folded, bins) >
            tuning::kUnevenEnergy *
                findings.model.allowed_energy(source.length(), source.rounding()))
      findings.stop = Stop::kUneven;
    bins.clear();
    folded = {};
    add_audit(context, source, request, findings, for_audit);
    return findings;
  };
  Findings findings = find(tuning::kFewestNodes);
  const bool ran_its_course = findings.stop == Stop::kConverged || findings.stop == Stop::kUneven ||
                              findings.stop == Stop::kOnlyZeros;
  if (findings.failed_audit && ran_its_course &&
      findings.model.largest_gap * tuning::kNodesAfterAudit > 1) {
    Findings again = find(tuning::kNodesAfterAudit);
    if (again.stop == Stop::kRivalIsCheaper || std::isfinite(again.hidden_limit))
      findings = std::move(again);
  }
  const bool is_in_doubt = findings.failed_audit || findings.stop == Stop::kUneven;
  if (findings.stop == Stop::kRivalIsCheaper ||
      (is_in_doubt && spent + cost_of_pass(goal, source, request.count) >
                          tuning::kCommittedShare * goal.rival_cost))
    return {{}, 1, kInfinity, Stop::kRivalIsCheaper};
  return report(context, source, request, std::move(findings));
}

}  // namespace dsft
