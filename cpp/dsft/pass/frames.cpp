#include "dsft/pass/frames.hpp"

#include <iterator>
#include <limits>
#include <map>
#include <numeric>

#include "dsft/core/spectrum.hpp"
#include "dsft/pass/digits.hpp"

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
  std::vector<double> most;  // only if peaks are shown

  void add(const Tally& other) {
    blocks += other.blocks;
    for (std::size_t i = 0; i < sum.size(); ++i) sum[i] += other.sum[i];
    for (std::size_t i = 0; i < most.size(); ++i) most[i] = std::max(most[i], other.most[i]);
  }
};

/// What some of a block's samples give in those channels, where a border between pieces cuts it.
struct Part {
  Index samples = 0;
  std::vector<Complex> band;
};

/// From blocks' spectra to rows.
class Framer {
 public:
  Framer(const BlockDft& dft, const FrameRequest& request)
      : dft_(dft), request_(request), rows_(static_cast<Index>(request.edges.size()) - 1) {
    for (Index channel = request.edges.front() - 1; channel <= request.edges.back() + 1; ++channel)
      channels_.push_back(dft.stored(channel));
  }

  [[nodiscard]] Index rows() const { return rows_; }
  [[nodiscard]] Index channels() const { return static_cast<Index>(channels_.size()); }
  [[nodiscard]] Frames blank() const {
    return {std::vector<double>(request_.frames * rows_), std::vector<double>(request_.frames)};
  }

  void start(Tally& tally, Index frame) const {
    tally.frame = frame;
    tally.blocks = 0;
    tally.sum.assign(channels_.size(), 0);
    tally.most.assign(request_.shows_peaks ? channels_.size() : 0, 0);
  }

  void append_band(const Complex* spectrum, std::vector<Complex>& bands) const {
    for (const Index channel : channels_) bands.push_back(spectrum[channel]);
  }

  void add(Tally& tally, const Complex* spectrum) const {
    add_each(tally, [&](std::size_t i) { return spectrum[channels_[i]]; });
  }

  void add_band(Tally& tally, const Complex* band) const {
    add_each(tally, [&](std::size_t i) { return band[i]; });
  }

  /// Writes the rows, and returns the level. Spoils the tally.
  double finish(Tally& tally, double* rows) const {
    const auto blocks = static_cast<double>(tally.blocks);
    const double burst = request_.shows_peaks ? std::log(blocks) + kBurst : kInfinity;
    const auto place_of = [&](Index row) { return request_.edges[row] - request_.edges[0] + 1; };
    std::vector<double>& power = tally.sum;
    for (double& sum : power) sum *= 1 / blocks;
    const double level =
        std::accumulate(&power[1], &power[std::max<Index>(2, place_of(rows_))], 0.0) /
        dft_.bandwidth();
    for (std::size_t i = 0; burst < blocks && i < power.size(); ++i)
      power[i] = tally.most[i] > burst * power[i] ? tally.most[i] : power[i];
    for (Index row = 0; row < rows_; ++row) {
      const double* top = std::max_element(&power[place_of(row)],
                                           &power[std::max(place_of(row) + 1, place_of(row + 1))]);
      rows[row] = request_.shows_peaks ? height_at(top) : *top;
    }
    if (request_.is_rounded) round_to_noise(rows, rows_, tally.blocks);
    return level;
  }

 private:
  template <class ValueAt>
  void add_each(Tally& tally, const ValueAt& value_at) const {
    ++tally.blocks;
    for (std::size_t i = 0; i < channels_.size(); ++i) {
      const double power = power_of(value_at(i));
      tally.sum[i] += power;
      if (request_.shows_peaks) tally.most[i] = std::max(tally.most[i], power);
    }
  }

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

Frames sample(Context& context, Source& source, const FrameRequest& request) {
  const auto shared = BlockDft::of(context, request.block, request.beta, source.is_real());
  const BlockDft& dft = *shared;
  const Framer framer(dft, request);
  Frames frames = framer.blank();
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
      frames.level[first + i] =
          framer.finish(tallies[worker], &frames.power[(first + i) * framer.rows()]);
    });
  }
  return frames;
}

/// Every block that lies wholly in the signal, at a quarter of its length from the last.
class Tiles final : public Reducer {
 public:
  Tiles(Context& context, FrameRequest request, Index length, bool is_real)
      : request_(std::move(request)),
        shared_(BlockDft::of(context, request_.block, request_.beta, is_real)),
        dft_(*shared_),
        length_(length),
        framer_(dft_, request_) {}

  [[nodiscard]] Index unit() const override { return hop(); }
  [[nodiscard]] Index stretch() const override {
    return std::max(dft_.length(), std::min(8 * dft_.length(), kValuesAtOnce / 4));
  }
  [[nodiscard]] Index lead() const override { return dft_.length() - hop(); }

  /// Whichever is fewer bytes: the lead in float32, or both parts of each block at a border.
  [[nodiscard]] bool needs_neighbour() const override {
    return lead() * sizeof(float) <= 2 * (kHopsPerBlock - 1) * framer_.channels() * sizeof(Complex);
  }

  void prepare(Index slots, int workers) override {
    slots_.resize(slots);
    workers_.resize(workers);
  }

  void reduce(const Stretch& stretch, Index slot, int worker) override {
    const Index width = dft_.is_real() ? 1 : 2;
    Worker& own = workers_[worker];
    auto& [tallies, parts] = slots_[slot] = {};
    for (Index first = -lead(); first + lead() < stretch.count; first += hop()) {
      const Index start = stretch.start + first;
      const Index stop = start + dft_.length();
      const Index held = std::min(stop, stretch.held_to) - std::max(start, stretch.held_from);
      const Index frame = frame_of(start);
      if (start < 0 || stop > length_ || held <= 0 || frame < 0 || frame >= request_.frames)
        continue;
      Complex* spectrum = own.spectrum.reserve(dft_.channels());
      dft_.transform(stretch.parts + width * first, own.windowed.reserve(width * dft_.length()),
                     spectrum, own.scratch);
      if (held < dft_.length()) {
        parts[start].samples = held;
        framer_.append_band(spectrum, parts[start].band);
        continue;
      }
      if (tallies.empty() || tallies.back().frame != frame)
        framer_.start(tallies.emplace_back(), frame);
      framer_.add(tallies.back(), spectrum);
    }
  }

  void merge(Index slot) override {
    for (Tally& tally : slots_[slot].tallies) append(tally);
    parts_.merge(slots_[slot].parts);
  }

  void describe(Parcel& recipe) const override {
    recipe.put(Kind::kFrames, request_.block, request_.beta, request_.edges, request_.shows_peaks,
               request_.is_rounded, request_.frames, request_.origin, request_.step, length_,
               dft_.is_real());
  }

  void save(Parcel& result) const override {
    result.put(parts_.size());
    for (const auto& [start, part] : parts_) result.put(start, part.samples, part.band);
    save_tallies(result, open_.begin(), open_.upper_bound(first_frame_));
  }

  void save_tail(Parcel& result) const override {
    const auto tail = open_.upper_bound(first_frame_);
    if (tail == open_.end()) return;
    result.put(std::size_t{0});
    save_tallies(result, tail, open_.end());
  }

  void absorb(Parcel& result) override {
    std::size_t parts = 0;
    result.take(parts);
    for (; parts > 0; --parts) {
      Index start = 0;
      Part part;
      result.take(start, part.samples, part.band);
      add_part(start, part);
    }
    std::size_t tallies = 0;
    for (result.take(tallies); tallies > 0; --tallies) {
      Tally tally;
      result.take(tally.frame, tally.blocks, tally.sum, tally.most);
      append(tally);
    }
  }

  void save_finished(Parcel& result) const override {
    result.put(done_.frames, done_.levels, done_.rows);
  }

  void absorb_finished(Parcel& result) override {
    Done done;
    result.take(done.frames, done.levels, done.rows);
    done_.frames.insert(done_.frames.end(), done.frames.begin(), done.frames.end());
    done_.levels.insert(done_.levels.end(), done.levels.begin(), done.levels.end());
    done_.rows.insert(done_.rows.end(), done.rows.begin(), done.rows.end());
  }

  Frames finish() {
    Frames frames = framer_.blank();
    const std::uint32_t* rows = done_.rows.data();
    for (std::size_t i = 0; i < done_.frames.size(); ++i, rows += framer_.rows()) {
      frames.level[done_.frames[i]] = done_.levels[i];
      std::transform(rows, rows + framer_.rows(), &frames.power[done_.frames[i] * framer_.rows()],
                     doubled);
    }
    return frames;
  }

 private:
  struct Done {
    std::vector<Index> frames;
    std::vector<double> levels;
    std::vector<std::uint32_t> rows;
  };

  struct Slot {
    std::vector<Tally> tallies;
    std::map<Index, Part> parts;
  };

  struct Worker {
    Buffer<double> windowed;
    Buffer<Complex> spectrum;
    DftScratch scratch;
  };

  using Open = std::map<Index, Tally>;

  static void save_tallies(Parcel& result, Open::const_iterator first, Open::const_iterator end) {
    result.put(static_cast<std::size_t>(std::distance(first, end)));
    for (; first != end; ++first) {
      const Tally& tally = first->second;
      result.put(tally.frame, tally.blocks, tally.sum, tally.most);
    }
  }

  [[nodiscard]] Index hop() const { return dft_.length() / kHopsPerBlock; }

  [[nodiscard]] Index frame_of(Index start) const {
    const double centre = static_cast<double>(start) + static_cast<double>(dft_.length()) / 2;
    return static_cast<Index>(std::floor((centre - request_.origin) / request_.step));
  }

  /// By bisection, so that it agrees with `frame_of` to the last bit.
  [[nodiscard]] Index blocks_before(Index frame) const {
    Index low = 0;
    Index high = (length_ - lead()) / hop();
    while (low < high) {
      const Index middle = low + (high - low) / 2;
      if (frame_of(middle * hop()) < frame) {
        low = middle + 1;
      } else {
        high = middle;
      }
    }
    return low;
  }

  void add_part(Index start, const Part& part) {
    Part& sum = parts_[start];
    sum.samples += part.samples;
    sum.band.resize(framer_.channels());
    for (std::size_t i = 0; i < sum.band.size(); ++i) sum.band[i] += part.band.at(i);
    if (sum.samples < dft_.length()) return;
    Tally tally;
    framer_.start(tally, frame_of(start));
    framer_.add_band(tally, sum.band.data());
    append(tally);
    parts_.erase(start);
  }

  void append(Tally& tally) {
    const Index frame = tally.frame;
    first_frame_ = std::min(first_frame_, frame);
    Tally& open = open_[frame];
    if (open.blocks > 0) {
      open.add(tally);
    } else {
      open = std::move(tally);
    }
    if (open.blocks < blocks_before(frame + 1) - blocks_before(frame)) return;
    close(open);
    open_.erase(frame);
  }

  void close(Tally& tally) {
    std::vector<double> rows(framer_.rows());
    done_.frames.push_back(tally.frame);
    done_.levels.push_back(framer_.finish(tally, rows.data()));
    std::transform(rows.begin(), rows.end(), std::back_inserter(done_.rows), halved);
  }

  FrameRequest request_;
  std::shared_ptr<const BlockDft> shared_;
  const BlockDft& dft_;
  Index length_;
  Framer framer_;
  std::vector<Slot> slots_;
  std::vector<Worker> workers_;
  Open open_;  // the frames that still lack blocks
  Index first_frame_ = std::numeric_limits<Index>::max();
  std::map<Index, Part> parts_;  // by the block's start
  Done done_;
};

Frames tile(Context& context, Source& source, const FrameRequest& request) {
  Tiles tiles(context, request, source.length(), source.is_real());
  stream(context, source, source.is_real(), {&tiles});
  return tiles.finish();
}

}  // namespace

Frames find_frames(Context& context, Source& source, const FrameRequest& request) {
  Frames frames = (request.starts.empty() ? tile : sample)(context, source, request);
  if (!std::isfinite(std::accumulate(frames.level.begin(), frames.level.end(), 0.0)))
    reject_non_finite(source);
  return frames;
}

std::vector<Complex> find_bands(Context& context, Source& source, const FrameRequest& request) {
  const auto dft = BlockDft::of(context, request.block, request.beta, source.is_real());
  const Framer framer(*dft, request);
  Buffer<Complex> spectrum;
  std::vector<Complex> bands;
  for (const Index start : request.starts) {
    read_blocks(context, source, *dft, {start}, spectrum.reserve(dft->channels()));
    framer.append_band(spectrum.data(), bands);
  }
  return bands;
}

Frames frames_of_bands(Context& context, const FrameRequest& request, bool is_real,
                       const std::vector<Complex>& bands) {
  const auto dft = BlockDft::of(context, request.block, request.beta, is_real);
  const Framer framer(*dft, request);
  const Index each = static_cast<Index>(bands.size()) / framer.channels() / request.frames;
  Frames frames = framer.blank();
  Tally tally;
  for (Index frame = 0; frame < request.frames; ++frame) {
    framer.start(tally, frame);
    for (Index block = frame * each; block < (frame + 1) * each; ++block)
      framer.add_band(tally, &bands[block * framer.channels()]);
    frames.level[frame] = framer.finish(tally, &frames.power[frame * framer.rows()]);
  }
  return frames;
}

std::unique_ptr<Reducer> frames_from(Context& context, Parcel& recipe) {
  FrameRequest request;
  Index length = 0;
  bool is_real = false;
  recipe.take(request.block, request.beta, request.edges, request.shows_peaks, request.is_rounded,
              request.frames, request.origin, request.step, length, is_real);
  return std::make_unique<Tiles>(context, std::move(request), length, is_real);
}

}  // namespace dsft
