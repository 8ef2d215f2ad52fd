#include "dsft/survey/survey.hpp"

#include "dsft/core/scaling.hpp"

namespace dsft {
namespace {

struct Values final : Workspace::Part {
  Buffer<Complex> values;
  [[nodiscard]] Index bytes() const override { return values.bytes(); }
};

}  // namespace

Survey::Survey(Context& context, Source& source, Comb comb, double beta, double& scale)
    : comb_(std::move(comb)),
      dft_(BlockDft::of(context, comb_.block, beta, source.is_real())),
      power_(dft_->channels()) {
  const Index count = dft_->channels();
  Complex* values = context.workspace.part<Values>().values.reserve(comb_.blocks() * count);
  read_blocks(context, source, *dft_, comb_.starts(), values);
  values_ = values;
  const auto is_zero = [](Complex z) { return z == 0.0; };
  if (scale == 0 && !std::all_of(values, values + comb_.blocks() * count, is_zero))
    scale = unit_scale(values, comb_.blocks() * count);
  scale_ = scale;
  for (Index block = 0; block < comb_.blocks(); ++block, values += count) {
    for (Index i = 0; i < count; ++i) power_[i] += power_of(values[i] * scale_);
  }
  for (double& power : power_) power /= static_cast<double>(comb_.blocks());
}

Span Survey::channels() const {
  return dft_->is_real() ? Span{0, comb_.block / 2} : Span{-comb_.block / 2, comb_.block / 2 - 1};
}

double Survey::distance(const Mode& mode, Index channel) const {
  return std::remainder(
      mode.frequency.value() / comb_.bins_per_channel() - static_cast<double>(channel),
      static_cast<double>(comb_.block));
}

std::vector<Complex> Survey::read(Index channel, const std::vector<Mode>& modes) const {
  const Index number = mod(channel, comb_.block);
  const bool is_stored = number < dft_->channels();
  const Complex* from = values_ + (is_stored ? number : comb_.block - number);
  std::vector<Complex> values(comb_.blocks());
  for (Complex& value : values) {
    value = (is_stored ? *from : std::conj(*from)) * scale_;
    from += dft_->channels();
  }
  const Channel view(*this, channel);
  for (const Mode& mode : modes) {
    if (shows(mode, channel) || view.shows_mirror(mode)) view.add(mode, -1, values.data());
  }
  return values;
}

Complex Channel::gain(const Mode& mode) const {
  const double widths = mode.decay / (2 * kPi) / survey_->comb().bins_per_channel();
  return survey_->dft().response({survey_->distance(mode, number_), widths});
}

void Channel::respond(const Mode& mode, Complex* value, Complex* slope) const {
  const Comb& comb = survey_->comb();
  const Complex step = comb.advance(mode, comb.step);
  value[0] = gain(mode);
  for (Index tooth = 1; tooth < comb.teeth; ++tooth) value[tooth] = times(value[tooth - 1], step);
  for (Index rung = 1; rung < comb.rungs(); ++rung) {
    const Complex shift = comb.advance(mode, comb.shifts[rung]);
    for (Index tooth = 0; tooth < comb.teeth; ++tooth)
      value[rung * comb.teeth + tooth] = times(value[tooth], shift);
  }
  if (slope == nullptr) return;
  const double unit = 2 * kPi / static_cast<double>(comb.length);
  for (const Index shift : comb.shifts) {
    for (Index tooth = 0, middle = shift + comb.block / 2; tooth < comb.teeth;
         ++tooth, ++value, middle += comb.step)
      *slope++ = Complex(-value->imag(), value->real()) * (unit * static_cast<double>(middle));
  }
}

}  // namespace dsft
