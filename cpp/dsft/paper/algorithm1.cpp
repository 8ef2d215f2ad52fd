#include "dsft/paper/algorithm1.hpp"

#include <algorithm>

#include "dsft/filter/filter_bank.hpp"
#include "dsft/paper/check.hpp"

namespace dsft {
namespace {

// Bins beyond the s largest, in multiples of s, that the check is told of: they sharpen its limit.
constexpr Index kChecked = 3;

/// Lines 4 to 8: the functions g_q * f, for the band centres q = b N / bands.
class Bands final : public Sampler {
 public:
  Bands(Context& context, Source& source, const Gaussian& gaussian, Index max_samples)
      : context_(context),
        source_(source),
        filter_(context.kernels, gaussian),
        max_samples_(max_samples) {
    for (Index band = 0; band <= filter_.bands; ++band) passbands_.push_back(edge(2 * band - 1));
  }

  [[nodiscard]] int functions() const override { return filter_.bands; }
  [[nodiscard]] Index bandwidth() const override { return source_.length(); }
  [[nodiscard]] Index nodes_left() const override {
    return (max_samples_ - context_.samples_read) / filter_.taps;
  }

  /// A band sees bin k at the W = k mod N nearest its centre, so W may leave [0, N).
  [[nodiscard]] Index lowest(int band) const override {
    return edge(2 * Index{band}) - (bandwidth() - 1) / 2;
  }

  /// Those in the passband.
  [[nodiscard]] std::pair<Index, Index> wanted(int band) const override {
    return {passbands_[band], passbands_[band + 1]};
  }

  [[nodiscard]] double cycles_from_centre(int band, Index frequency) const {
    return static_cast<double>(frequency * functions() - band * bandwidth()) /
           static_cast<double>(functions() * bandwidth());
  }

 private:
  /// The first frequency from this many half bands on.
  [[nodiscard]] Index edge(Index halves) const {
    const Index length = source_.length();
    return ceil_div((halves + 2 * Index{filter_.bands}) * length, 2 * Index{filter_.bands}) -
           length;
  }

  // Line 7: the truncated convolution of Theorem 4, for every band from one gather.
  void evaluate(const Point* points, Index count, Complex* out) override {
    const Index length = bandwidth();
    const Index no_shift = 0;
    nodes_.reset(filter_, length, count, 1);
    const auto times_length = [length](Wide word) {
      return static_cast<Wide>(static_cast<std::uint64_t>(word)) *
             static_cast<std::uint64_t>(length);
    };
    for (Index i = 0; i < count; ++i) {
      const Wide position = times_length(points[i] >> 64) + (times_length(points[i]) >> 64);
      const auto fraction = static_cast<Index>(static_cast<std::uint64_t>(position) >> 11);
      nodes_.set(i, static_cast<Index>(position >> 64), static_cast<double>(fraction) * 0x1p-53,
                 &no_shift);
    }
    apply_filter(context_, source_, filter_, nodes_, 1, out);
  }

  Context& context_;
  Source& source_;
  GaussianFilter filter_;
  Index max_samples_;
  std::vector<Index> passbands_;  // where each begins
  Nodes nodes_;
};

void keep_largest(std::vector<Tone>& tones, Index count) {
  const auto end = tones.begin() + std::min(count, static_cast<Index>(tones.size()));
  std::partial_sort(tones.begin(), end, tones.end(), RanksBefore());
  tones.erase(end, tones.end());
}

void divide(std::vector<Tone>& tones, double scale) {
  for (Tone& tone : tones) tone.value /= scale;
}

}  // namespace

Spectrum algorithm1(Context& context, Source& source, const Request& request,
                    const PaperMethod& method, const Backend& backend, std::uint64_t seed) {
  const Index length = source.length();
  const Index sparsity = std::min(length, request.count * (request.one_sided ? 2 : 1));
  Request search = request;
  search.max_samples -= audit_samples(request.max_samples);
  Random random(seed);
  Bands bands(context, source, method.gaussian,
              search.max_samples - least_check_samples(search.max_samples));
  bool ran_out = false;
  const Terms terms = backend.run(context, bands, sparsity, random, ran_out);  // line 9

  std::vector<Tone> tones;
  for (int band = 0; band < bands.functions(); ++band) {
    const auto [first, end] = bands.wanted(band);
    for (const Tone& term : terms[band]) {
      const Index k = mod(term.index, length);
      if (term.index < first || term.index >= end || (request.one_sided && 2 * k > length))
        continue;  // line 11
      tones.push_back({k, term.value / method.gaussian.coefficient(bands.cycles_from_centre(
                                           band, term.index))});  // line 12
    }
  }
  keep_largest(tones, kChecked * request.count);
  divide(tones, bands.scale());

  Findings findings = check_independently(context, source, search, std::move(tones), random);
  if (!findings.model.tones.empty()) {
    const double alias = method.gaussian.cut_off() * std::abs(findings.model.tones[0].value);
    findings.rounding = std::max(findings.rounding, alias);
  }
  if (method.is_guaranteed) findings.rtol = kInfinity;
  if (ran_out) findings.stop = Stop::kSampleLimit;
  add_audit(context, source, request, findings, random);
  return report(context, source, request, std::move(findings));  // line 16
}

std::vector<Tone> ussft(Context& context, Sampler& sampler, Index count, const Backend& backend,
                        std::uint64_t seed) {
  Random random(seed);
  bool ran_out = false;
  std::vector<Tone> terms = std::move(backend.run(context, sampler, count, random, ran_out)[0]);
  keep_largest(terms, count);
  const double rounding =
      terms.empty() ? 0 : rounding_of(Scalar::kFloat64) * std::abs(terms[0].value);
  while (!terms.empty() && std::abs(terms.back().value) <= rounding) terms.pop_back();
  divide(terms, sampler.scale());
  return terms;
}

}  // namespace dsft
