#include "dsft/pass/frames.hpp"

#include <limits>
#include <numeric>

#include "dsft/core/spectrum.hpp"
#include "dsft/pass/stream.hpp"

namespace dsft {
namespace {

constexpr Index kHopsPerBlock = 4;
constexpr Index kValuesAtOnce = Index{1} << 20;

// Noise passes the logarithm of its number of blocks by this much in one channel of 10^8.
constexpr double kBurst = 18;

/// The powers of some blocks, in the channels that the rows need and one more on either side.
struct Tally {
  Index frame = 0;
  Index blocks = 0;
  std::vector<double> sum;
  std::vector<double> most;

  void add(const Tally& other) {
    blocks += other.blocks;
    for (std::size_t i = 0; i < sum.size(); ++i) {
      sum[i] += other.sum[i];
      most[i] = std::max(most[i], other.most[i]);
    }
  }
};

/// From blocks' spectra to rows.
class Framer {
 public:
  Framer(const BlockDft& dft, const FrameRequest& request)
      : dft_(dft), request_(request), rows_(static_cast<Index>(request.edges.size()) - 1) {
    for (Index channel = request.edges.front() - 1; channel <= request.edges.back() + 1; ++channel)
      channels_.push_back(dft.stored(channel));
    frames.power.resize(request.frames * rows_);
    frames.level.resize(request.frames);
  }

  void start(Tally& tally, Index frame) const {
    tally.frame = frame;
    tally.blocks = 0;
    tally.sum.assign(channels_.size(), 0);
    tally.most.assign(channels_.size(), 0);
  }

  void add(Tally& tally, const Complex* spectrum) const {
    ++tally.blocks;
    for (std::size_t i = 0; i < channels_.size(); ++i) {
      const double power = power_of(spectrum[channels_[i]]);
      tally.sum[i] += power;
      tally.most[i] = std::max(tally.most[i], power);
    }
  }

  /// Spoils the tally.
  void finish(Tally& tally) {
    const auto blocks = static_cast<double>(tally.blocks);
    const double burst = request_.shows_peaks ? std::log(blocks) + kBurst : kInfinity;
    const auto place_of = [&](Index row) { return request_.edges[row] - request_.edges[0] + 1; };
    std::vector<double>& power = tally.sum;
    for (double& sum : power) sum *= 1 / blocks;
    frames.level[tally.frame] =
        std::accumulate(&power[1], &power[std::max<Index>(2, place_of(rows_))], 0.0) /
        dft_.bandwidth();
    for (std::size_t i = 0; burst < blocks && i < power.size(); ++i)
      power[i] = tally.most[i] > burst * power[i] ? tally.most[i] : power[i];
    for (Index row = 0; row < rows_; ++row) {
      const double* top = std::max_element(&power[place_of(row)],
                                           &power[std::max(place_of(row) + 1, place_of(row + 1))]);
      frames.power[tally.frame * rows_ + row] = request_.shows_peaks ? height_at(top) : *top;
    }
  }

  Frames frames;

 private:
  /// A peak's skew tells how far its line lies from the channel, and so how much it has lost. The
  /// series is that of a Gaussian lobe. Noise gains no more than a line half a channel off.
  [[nodiscard]] double height_at(const double* top) const {
    const double sides = top[1] + top[-1] + std::numeric_limits<double>::min();
    const double skew = square((top[1] - top[-1]) / sides);
    const double share = std::min(1.0, skew * (1 + skew * (2.0 / 3 + skew)) * per_most_skew_);
    // No branch: in noise it would be a toss of a coin.
    const auto is_peak = static_cast<double>(*top >= std::max(top[-1], top[1]));
    return *top * (1 + is_peak * most_gain_ * share);
  }

  const BlockDft& dft_;
  const FrameRequest& request_;
  Index rows_;
  std::vector<Index> channels_;
  double worst_power_ = power_of(dft_.response(0.5));
  double most_gain_ = 1 / worst_power_ - 1;
  double per_most_skew_ = [this] {
    const double far = power_of(dft_.response(1.5));
    const double skew = square((worst_power_ - far) / (worst_power_ + far));
    return 1 / (skew * (1 + skew * (2.0 / 3 + skew)));
  }();
};

void sample(Context& context, Source& source, const BlockDft& dft, const FrameRequest& request,
            Framer& framer) {
  const Index each = static_cast<Index>(request.starts.size()) / request.frames;
  // What is in memory stays in the cache; anything else is asked for in few requests.
  const Index values =
      source.in_memory() ? kValuesAtOnce / 16 * context.team.size() : kValuesAtOnce;
  const Index batch = ceil_div(values, each * dft.length());
  Buffer<Complex> spectra;
  std::vector<Tally> tallies(context.team.size());
  for (Index first = 0; first < request.frames; first += batch) {
    context.team.poll();
    const Index count = std::min(batch, request.frames - first);
    const auto starts = request.starts.begin() + first * each;
    read_blocks(context, source, dft, {starts, starts + count * each},
                spectra.reserve(count * each * dft.channels()));
    context.team.run(count, true, [&](Index i, int worker) {
      framer.start(tallies[worker], first + i);
      for (Index block = i * each; block < (i + 1) * each; ++block)
        framer.add(tallies[worker], &spectra[block * dft.channels()]);
      framer.finish(tallies[worker]);
    });
  }
}

/// Every block that lies wholly in the signal, at a quarter of its length from the last.
class Tiles final : public Reducer {
 public:
  Tiles(const BlockDft& dft, const FrameRequest& request, Index length, Framer& framer)
      : dft_(dft), request_(request), length_(length), framer_(framer) {}

  [[nodiscard]] Index unit() const override {
    return std::max(dft_.length(), std::min(8 * dft_.length(), kValuesAtOnce / 4));
  }
  [[nodiscard]] Index lead() const override { return dft_.length() - hop(); }

  void prepare(Index slots, int workers) override {
    slots_.resize(slots);
    workers_.resize(workers);
  }

  void reduce(const Stretch& stretch, Index slot, int worker) override {
    const Index width = dft_.is_real() ? 1 : 2;
    Worker& own = workers_[worker];
    std::vector<Tally>& tallies = slots_[slot];
    tallies.clear();
    for (Index first = -lead(); first + lead() < stretch.count; first += hop()) {
      const Index start = stretch.start + first;
      if (start < 0 || start + dft_.length() > length_) continue;
      const double centre = static_cast<double>(start) + static_cast<double>(dft_.length()) / 2;
      const auto frame = static_cast<Index>(std::floor((centre - request_.origin) / request_.step));
      if (frame < 0 || frame >= request_.frames) continue;
      if (tallies.empty() || tallies.back().frame != frame)
        framer_.start(tallies.emplace_back(), frame);
      Complex* spectrum = own.spectrum.reserve(dft_.channels());
      dft_.transform(stretch.parts + width * first, own.windowed.reserve(width * dft_.length()),
                     spectrum, own.scratch);
      framer_.add(tallies.back(), spectrum);
    }
  }

  void merge(Index slot) override {
    for (Tally& tally : slots_[slot]) {
      if (open_.blocks > 0 && open_.frame == tally.frame) {
        open_.add(tally);
      } else {
        finish();
        open_ = std::move(tally);
      }
    }
  }

  void finish() {
    if (open_.blocks > 0) framer_.finish(open_);
  }

 private:
  struct Worker {
    Buffer<double> windowed;
    Buffer<Complex> spectrum;
    DftScratch scratch;
  };

  [[nodiscard]] Index hop() const { return dft_.length() / kHopsPerBlock; }

  const BlockDft& dft_;
  const FrameRequest& request_;
  Index length_;
  Framer& framer_;
  std::vector<std::vector<Tally>> slots_;
  std::vector<Worker> workers_;
  Tally open_;
};

}  // namespace

Frames find_frames(Context& context, Source& source, const FrameRequest& request) {
  const auto dft = BlockDft::of(context, request.block, request.beta, source.is_real());
  Framer framer(*dft, request);
  if (request.starts.empty()) {
    Tiles tiles(*dft, request, source.length(), framer);
    stream(context, source, source.is_real(), {&tiles});
    tiles.finish();
  } else {
    sample(context, source, *dft, request, framer);
  }
  const std::vector<double>& level = framer.frames.level;
  if (!std::isfinite(std::accumulate(level.begin(), level.end(), 0.0))) reject_non_finite(source);
  return std::move(framer.frames);
}

}  // namespace dsft
