// One search, its audit, and any further search that the audit asks for.
#include "dsft/peel/peel.hpp"

#include <algorithm>

#include "dsft/core/scaling.hpp"
#include "dsft/dense/dense_field.hpp"
#include "dsft/peel/bank/bank_hash.hpp"
#include "dsft/peel/coset/coset_hash.hpp"
#include "dsft/peel/coset/tile.hpp"
#include "dsft/peel/costs.hpp"
#include "dsft/peel/fold/fold_hash.hpp"
#include "dsft/peel/loop.hpp"

namespace dsft {
namespace {

/// A close neighbour can hide in a fold, but not from the audit. So where folds leave nothing but
/// rounding, the audit must too, and it gives the figures.
void hold_folds_to_audit(const Signal& source, Findings& findings) {
  const Audit& seen = findings.audit;
  Model& model = findings.model;
  double energy = 0;
  for (Tone& tone : model.tones) {
    energy += model.copies_of(tone, source) * power_of(tone.value);
    tone.error = std::sqrt(square(tone.error) + seen.energy / 4);
  }
  // The samples' own rounding goes by their size, which can be far above that of any bin.
  const double allowed =
      std::max(square(findings.rounding), square(source.rounding()) * energy / 16);
  findings.failed_audit = seen.blind_spot == 1 || seen.energy > allowed || !seen.agrees(allowed, 0);
  findings.hidden_limit = tuning::kMargin * std::sqrt(seen.energy);
  model.residual_energy = seen.energy;
}

class AxisHashes {
 public:
  AxisHashes(SamplingOf<Source>& sampling, Care care, const PeelGoal& /*goal*/)
      : care_(care),
        folds_(sampling),
        bank_(sampling,
              care == Care::kManyNodes ? tuning::kNodesAfterAudit : tuning::kFewestNodes) {}

  std::vector<Hash*> all() {
    if (care_ == Care::kAnyHash) return {&folds_, &bank_};
    return {&bank_};
  }

  /// Windows are spread evenly over the signal.
  static constexpr bool kBoundsGaps = true;

 private:
  Care care_;
  FoldHash folds_;
  BankHash bank_;
};

// The search in a tile may read this many times the samples so far, beyond its bins' own.
constexpr Index kTileBudget = 8;

/// The bins of the residual, if it repeats.
std::vector<Tone> peel_tile(SamplingOf<Field>& sampling, Index count, Index max_samples) {
  Context& context = sampling.context;
  const Index before = context.samples_read;
  const Residual residual{context, sampling.source, context.workspace.part<Bins>(), sampling.scale};
  const std::optional<Period> period = find_period(residual, max_samples, sampling.random);
  if (!period) return {};
  Tile tile(residual, *period);
  Request request;
  request.count = count;
  request.max_samples = std::min(max_samples - (context.samples_read - before),
                                 kTileBudget * (before + count * (tile.grid().axes() + 1)));
  Workspace workspace;
  Context inner{context.kernels, workspace, context.team};
  const PeelGoal goal{default_floor(count), PeelGoal().rtol, kInfinity, sampling.sample_cost};
  const bool is_small = tile.length() <= request.max_samples;
  if (is_small) request.count = tile.length();
  SpectrumND found = is_small ? dense(inner, tile, request)
                              : peel(inner, tile, request, goal, sampling.random.next());
  if (is_small) undo_scale(found, static_cast<double>(tile.length()));
  return tile.in_field(found);
}

class FieldHashes {
 public:
  FieldHashes(SamplingOf<Field>& sampling, Care care, const PeelGoal& goal)
      : cosets_(sampling, care, goal.streamed_cost, [&sampling](Index count, Index max_samples) {
          return peel_tile(sampling, count, max_samples);
        }) {}

  std::vector<Hash*> all() { return {&cosets_}; }

  /// However many places a coset has, it may miss a column.
  static constexpr bool kBoundsGaps = false;

 private:
  CosetHash cosets_;
};

template <class Hashes, class Samples>
Spectrum peel_with(Context& context, Samples& source, const Request& request, const PeelGoal& goal,
                   std::uint64_t seed) {
  Random random(seed);
  // Every audit reads the same places, so that none forgets what another saw.
  const Random for_audit(random.next());
  Request search = request;
  search.max_samples -= audit_samples(request.max_samples);
  double spent = 0;
  Findings findings;
  Bins& bins = context.workspace.part<Bins>();
  bins.clear();
  const auto pass_cost = [&] { return cost_of_pass(goal, source, request.count); };
  for (Care care = Care::kAnyHash;;) {
    SamplingOf<Samples> sampling(context, source, random, goal.sample_cost);
    Hashes hashes(sampling, care, goal);
    auto [newer, only_folded, most_unfolded_nodes] =
        run_search(sampling, hashes.all(), search, goal, care, std::cref(pass_cost), spent);
    if (!Hashes::kBoundsGaps) newer.model.largest_gap = 1;
    const bool ran_its_course = newer.stop == Stop::kConverged || newer.stop == Stop::kUneven ||
                                newer.stop == Stop::kOnlyZeros;
    add_audit(context, source, request, newer, for_audit);
    if (ran_its_course && only_folded) hold_folds_to_audit(source, newer);
    if (care != Care::kManyNodes || newer.stop == Stop::kRivalIsCheaper ||
        std::isfinite(newer.hidden_limit))
      findings = std::move(newer);
    if (!findings.failed_audit || !ran_its_course || care == Care::kManyNodes ||
        most_unfolded_nodes >= tuning::kNodesAfterAudit)
      break;
    care = only_folded ? Care::kNoFolds : Care::kManyNodes;
    findings.model.scale == 1 ? bins.keep_largest(request.count) : bins.clear();
  }
  const bool is_in_doubt = findings.failed_audit || findings.stop == Stop::kUneven;
  if (findings.stop == Stop::kRivalIsCheaper ||
      (is_in_doubt && spent + pass_cost() > tuning::kCommittedShare * goal.rival_cost))
    return {{}, 1, kInfinity, Stop::kRivalIsCheaper};
  return report(context, source, request, std::move(findings));
}

}  // namespace

Spectrum peel(Context& context, Source& source, const Request& request, const PeelGoal& goal,
              std::uint64_t seed) {
  return peel_with<AxisHashes>(context, source, request, goal, seed);
}

SpectrumND peel(Context& context, Field& field, const Request& request, const PeelGoal& goal,
                std::uint64_t seed) {
  SpectrumND spectrum{peel_with<FieldHashes>(context, field, request, goal, seed), {}};
  const Grid& grid = field.grid();
  spectrum.indices.reserve(spectrum.tones.size() * grid.axes());
  Index row = 0;
  for (Tone& tone : spectrum.tones) {
    for (Index axis = 0; axis < grid.axes(); ++axis)
      spectrum.indices.push_back(grid.coordinate(tone.index, axis));
    tone.index = row++;
  }
  return spectrum;
}

}  // namespace dsft
