#include "dsft/lines/observe/survey.hpp"

#include "dsft/core/scaling.hpp"
#include "dsft/lines/observe/channel.hpp"
#include "dsft/lines/statistics.hpp"

namespace dsft::lines {
namespace {

struct Storage final : Workspace::Part {
  Buffer<Complex> values;
  [[nodiscard]] Index bytes() const override { return values.bytes(); }
};

}  // namespace

Survey::Survey(Context& context, Source& source, Comb comb, double beta, double& scale)
    : Observation(context.kernels),
      comb_(std::move(comb)),
      dft_(BlockDft::of(context, comb_.block, beta, source.is_real())),
      along_teeth_(Dft::of(context, comb_.teeth, false)),
      values_(context.workspace.part<Storage>().values.reserve(all_blocks() * dft_->channels())),
      powers_(dft_->channels()) {
  const Index count = dft_->channels();
  Complex* const end = values_ + all_blocks() * count;
  read_blocks(context, source, *dft_, comb_.starts(), values_);
  if (scale == 0 && std::any_of(values_, end, [](Complex z) { return z != 0.0; }))
    scale = unit_scale(values_, end - values_);
  const double share = 1 / static_cast<double>(all_blocks());
  for (Complex* block = values_; block < end; block += count) {
    for (Index i = 0; i < count; ++i) powers_[i] += share * power_of(block[i] *= scale);
  }
}

double Survey::largest() const { return *std::max_element(powers_.begin(), powers_.end()); }

Mode Survey::start(const Modes& modes, double least_noise) {
  least_noise_ = least_noise;
  set_channels(*dft_, comb_.length, static_cast<double>(all_blocks()), powers_, least_noise_);
  keep_backdrop();
  for (const Mode& mode : modes) take_out(mode);
  Complex sum;
  for (const Complex value : read(0, all_blocks())) sum += value;
  const Mode offset =
      Mode::offset(sum / static_cast<double>(all_blocks() * (dft_->is_real() ? 2 : 1)));
  subtract({offset});
  return offset;
}

Values Survey::read(Index channel, Index blocks) const {
  const bool is_stored = mod(channel, comb_.block) < dft_->channels();
  const Complex* from = values_ + dft_->stored(channel);
  Values values(blocks);
  for (Index i = 0; i < blocks; ++i, from += dft_->channels())
    values[i] = is_stored ? *from : std::conj(*from);
  return values;
}

Values Survey::fold(const Values& samples) const {
  Values bins(samples.size());
  DftScratch scratch;
  for (std::size_t first = 0; first < samples.size(); first += comb_.teeth)
    along_teeth_->transform(reinterpret_cast<const double*>(&samples[first]), &bins[first],
                            scratch);
  for (Complex& bin : bins) bin *= 1 / std::sqrt(static_cast<double>(comb_.teeth));
  return bins;
}

void Survey::take_out(const Mode& mode) {
  Values course(all_blocks());
  comb_.follow(mode, course.data());
  std::transform(comb_.spots.begin(), comb_.spots.end(), course.begin() + comb_.blocks(),
                 [&](Index start) { return mode.after(start, comb_.length); });
  const double centre = mode.frequency.value() / comb_.bins_per_channel();
  for (const auto& [channel, gain, is_mirrored] :
       dft_->footprint({centre, mode.half_width() / comb_.bins_per_channel()}, mode.amplitude)) {
    Complex* value = values_ + channel;
    double energy = 0;
    for (Index i = 0; i < all_blocks(); ++i, value += dft_->channels()) {
      *value -= times(gain, is_mirrored ? std::conj(course[i]) : course[i]);
      energy += power_of(*value);
    }
    powers_[channel] = energy / static_cast<double>(all_blocks());
  }
}

void Survey::subtract(const Modes& modes) {
  for (const Mode& mode : modes) take_out(mode);
  set_channels(*dft_, comb_.length, static_cast<double>(all_blocks()), powers_, least_noise_);
}

Looks Survey::looks(int level, const std::array<Span, 2>& flanks) const {
  constexpr Index kChannels = 12;
  const Index width = Index{1} << level;
  std::vector<double> powers(all_blocks());
  for (Index i = 0; i < kChannels; ++i) {
    for (const Span flank : flanks) {
      const Values values =
          flank.size() > 0
              ? read(flank.first * width + i * flank.size() * width / kChannels, all_blocks())
              : Values{};
      for (std::size_t block = 0; block < values.size(); ++block)
        powers[block] += power_of(values[block]);
    }
  }
  double sum = 0;
  double squares = 0;
  for (const double power : powers) {
    sum += power;
    squares += square(power);
  }
  return looks_of_blocks(square(sum) / (squares + 1e-300));
}

Envelope Survey::envelope(const Place& place, const Modes& modes,
                          const std::vector<Span>& left_out) const {
  // The first rung and the last make nearly even steps.
  std::vector<double> powers(2 * comb_.teeth);
  std::vector<double> centres(powers.size());
  for (Index channel = place.span.first; channel <= place.span.last; ++channel) {
    if (std::any_of(left_out.begin(), left_out.end(),
                    [&](Span span) { return span.holds(channel); }))
      continue;
    Channel band(*this, channel);
    for (const Mode& mode : modes) band.add(mode, band.values.data());
    for (Index step = 0; step < 2 * comb_.teeth; ++step) {
      const double power =
          power_of(band.values[step % 2 * (band.size() - comb_.teeth) + step / 2]) /
          dft_->bandwidth();
      powers[step] += power;
      centres[step] += (power - place.floor) * static_cast<double>(channel - place.span.first);
    }
  }
  const auto cells = static_cast<double>(place.span.size());
  Envelope envelope{powers, place.floor * cells, cells / dft_->bandwidth()};
  for (std::size_t step = 0; step < powers.size(); ++step)
    envelope.centres.push_back(centres[step] / (powers[step] - envelope.noise));
  // Most rungs of a tooth lie so close together that they count as one place.
  double sum = 0;
  double squares = 0;
  for (const double power : powers) {
    sum += power - place.floor * cells;
    squares += square(power - place.floor * cells);
  }
  envelope.doubt =
      std::sqrt(std::max(0.0, 2 * squares / square(sum) - 1 / static_cast<double>(comb_.teeth)));
  return envelope;
}

Span Survey::bins_for(const Place& /*place*/, Index peak) const {
  return Span::around(peak, static_cast<Index>(dft_->lobe())).times(comb_.bins_per_channel());
}

Span Survey::bins_for(const Mode& mode) const {
  return bins_for({}, spectra().cell_of(mode.frequency.value()));
}

std::unique_ptr<Band> Survey::band(const Cut& cut, const Modes& pending) const {
  auto channel =
      std::make_unique<Channel>(*this, spectra().cell_of(static_cast<double>(cut.bins.middle())));
  for (const Mode& mode : pending) {
    if (channel->shows(mode) || channel->shows_mirror(mode))
      channel->add(mode.negated(), channel->values.data());
  }
  channel->centre_on_tallest();
  return channel;
}

}  // namespace dsft::lines
