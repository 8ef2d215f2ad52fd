#include "dsft/lines/observe/pass.hpp"

namespace dsft::lines {
namespace {

constexpr Index kLongestHop = 1 << 14;
constexpr Index kFewestHops = 64;

Index hop_for(Index length) {
  Index hop = kLongestHop;
  while (hop > 16 && kFewestHops * hop > length) hop /= 2;
  return hop;
}

/// With so many hops in a block, the squares of the windows add up to a constant within a tenth.
Index hops_per_block(double beta) { return static_cast<Index>(std::ceil(1.1 * std::sqrt(beta))); }

}  // namespace

Pass::Pass(Context& context, const Search& search, double beta, double scale, Modes modes)
    : Observation(context.kernels),
      search_(search),
      hop_(hop_for(search.length)),
      beta_(beta),
      scale_(scale),
      dft_(BlockDft::of(context, hops_per_block(beta) * hop_, beta, search.is_real)),
      modes_(std::move(modes)) {
  total_.clear(dft_->channels());
  const double per_bin = static_cast<double>(dft_->length()) / static_cast<double>(search.length);
  for (const Mode& mode : modes_)
    footprints_.push_back(dft_->footprint(
        Complex(mode.frequency.value(), mode.half_width()) * per_bin, mode.amplitude));
}

std::unique_ptr<Reducer> Pass::from(Context& context, Parcel& recipe) {
  Search search;
  double beta = 0;
  double scale = 0;
  Modes modes;
  recipe.take(search, beta, scale, modes);
  return std::make_unique<Pass>(context, search, beta, scale, std::move(modes));
}

void Pass::prepare(Index slots, int workers) {
  workers_.resize(workers);
  slots_.resize(slots);
}

/// The modes come out of the spectrum or, where an end cuts them off, out of the samples.
void Pass::transform(const double* parts, Index start, bool is_cut, Worker& worker) const {
  const Index width = search_.is_real ? 1 : 2;
  double* samples = worker.samples.reserve(width * dft_->length());
  Complex* spectrum = worker.spectrum.reserve(dft_->channels());
  for (Index i = 0, count = width * dft_->length(); i < count; ++i) samples[i] = parts[i] * scale_;
  const Span known = Span{start, start + dft_->length() - 1}.within({0, search_.length - 1});
  for (std::size_t i = 0; is_cut && i < modes_.size(); ++i) {
    const Complex turn = modes_[i].after(1, search_.length);
    Complex value = modes_[i].amplitude * modes_[i].after(known.first, search_.length) *
                    (search_.is_real ? 2.0 : 1.0);
    for (Index t = known.first - start; t <= known.last - start; ++t, value = times(value, turn)) {
      samples[width * t] -= value.real();
      if (!search_.is_real) samples[2 * t + 1] -= value.imag();
    }
  }
  dft_->transform(samples, samples, spectrum, worker.scratch);
  for (std::size_t i = 0; !is_cut && i < modes_.size(); ++i) {
    const Complex course = modes_[i].after(start, search_.length);
    for (const auto& [channel, value, is_mirrored] : footprints_[i])
      spectrum[channel] -= times(value, is_mirrored ? std::conj(course) : course);
  }
}

void Pass::reduce(const Stretch& stretch, Index slot, int worker) {
  Tally& tally = slots_[slot];
  tally.clear(dft_->channels());
  for (Index first = -lead();
       first + lead() < stretch.count && stretch.start + first < search_.length; first += hop_) {
    const Index start = stretch.start + first;
    const bool is_cut = start < 0 || start + dft_->length() > search_.length;
    transform(stretch.parts + (search_.is_real ? 1 : 2) * first, start, is_cut, workers_[worker]);
    const Complex* spectrum = workers_[worker].spectrum.data();
    for (Index i = 0, count = dft_->channels(); i < count; ++i) {
      const double power = power_of(spectrum[i]);
      tally.inside[i] += is_cut ? 0 : power;
      tally.all[i] += power;
      tally.squares[i] += square(power);
      tally.most[i] = std::max(tally.most[i], power);
    }
  }
}

void Pass::Tally::add(const Tally& other, double share) {
  for (std::size_t i = 0; i < all.size(); ++i) {
    inside[i] += share * other.inside[i];
    all[i] += share * other.all[i];
    squares[i] += square(share) * other.squares[i];
    most[i] = std::max(most[i], other.most[i]);
  }
}

void Pass::merge(Index slot) {
  total_.add(slots_[slot], static_cast<double>(hop_) / static_cast<double>(search_.length));
}

void Pass::save(Parcel& result) const {
  result.put(total_.inside, total_.all, total_.squares, total_.most);
}

void Pass::absorb(Parcel& result) {
  Tally part;
  result.take(part.inside, part.all, part.squares, part.most);
  if (part.all.size() != total_.all.size())
    throw std::invalid_argument("a worker's reply has another size; does it run the same dsft?");
  total_.add(part, 1);
}

void Pass::finish() {
  const double blocks =
      static_cast<double>(search_.length) / static_cast<double>(dft_->length()) * dft_->bandwidth();
  set_channels(*dft_, search_.length, blocks, total_.inside, search_.least_noise(), total_.all);
}

Looks Pass::looks(int level, const std::array<Span, 2>& flanks) const {
  // Noise's mean square is twice its mean squared, and neighbouring blocks share half their noise.
  double power = 0;
  double variance = 0;
  for (const Span flank : flanks) {
    for (Index cell = flank.first * (Index{1} << level); cell <= flank.last * (Index{1} << level);
         ++cell) {
      power += square(total_.all[dft_->stored(cell)]);
      variance += total_.squares[dft_->stored(cell)];
    }
  }
  return looks_of_blocks(power / (variance + 1e-300));
}

Envelope Pass::envelope(const Place& place, const Modes& /*modes*/,
                        const std::vector<Span>& /*left_out*/) const {
  Envelope envelope{{0}, place.floor * dft_->bandwidth() * std::log(3 * spectra().bins_per_cell)};
  for (Index cell = place.span.first; cell <= place.span.last; ++cell)
    envelope.powers[0] = std::max(envelope.powers[0], total_.most[dft_->stored(cell)]);
  return envelope;
}

}  // namespace dsft::lines
