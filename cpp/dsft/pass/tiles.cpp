#include "dsft/pass/tiles.hpp"

#include <map>

#include "dsft/pass/framer.hpp"

namespace dsft {
namespace {

constexpr Index kHopsPerBlock = 4;
constexpr Index kLongStretch = Index{1} << 18;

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
    return std::max(dft_.length(), std::min(8 * dft_.length(), kLongStretch));
  }
  [[nodiscard]] Index lead() const override { return dft_.length() - hop(); }

  void prepare(Index slots, int workers) override {
    slots_.resize(slots);
    workers_.resize(workers);
  }

  void reduce(const Stretch& stretch, Index slot, int worker) override {
    const Index width = dft_.is_real() ? 1 : 2;
    Worker& own = workers_[worker];
    std::vector<Tally>& tallies = slots_[slot] = {};
    for (Index first = -lead(); first + lead() < stretch.count; first += hop()) {
      const Index start = stretch.start + first;
      const Index frame = frame_of(start);
      if (start < 0 || start + dft_.length() > length_ || frame < 0 || frame >= request_.frames)
        continue;
      Complex* spectrum = own.spectrum.reserve(dft_.channels());
      dft_.transform(stretch.parts + width * first, own.windowed.reserve(width * dft_.length()),
                     spectrum, own.scratch);
      if (tallies.empty() || tallies.back().frame != frame)
        framer_.start(tallies.emplace_back(), frame);
      framer_.add(tallies.back(), spectrum);
    }
  }

  void merge(Index slot) override {
    for (Tally& tally : slots_[slot]) append(tally);
  }

  void describe(Parcel& recipe) const override {
    recipe.put(Kind::kFrames, request_.block, request_.beta, request_.edges, request_.shows_peaks,
               request_.frames, request_.origin, request_.step, length_, dft_.is_real());
  }

  void save(Parcel& result) const override {
    result.put(open_.size(), finished_.size());
    for (const auto& [frame, tally] : open_) result.put(frame, tally.blocks, tally.sum, tally.most);
    for (const auto& [frame, own] : finished_) result.put(frame, own.level, own.rows);
  }

  void absorb(Parcel& result) override {
    std::size_t open = 0;
    std::size_t finished = 0;
    for (result.take(open, finished); open > 0; --open) {
      Tally tally;
      result.take(tally.frame, tally.blocks, tally.sum, tally.most);
      append(tally);
    }
    for (; finished > 0; --finished) {
      Index frame = 0;
      result.take(frame);
      result.take(finished_[frame].level, finished_[frame].rows);
    }
  }

  [[nodiscard]] Frames frames() const {
    Frames frames = framer_.blank();
    for (const auto& [frame, own] : finished_) {
      frames.level[frame] = own.level;
      std::copy(own.rows.begin(), own.rows.end(), &frames.power[frame * framer_.rows()]);
    }
    return frames;
  }

 private:
  struct Finished {
    double level = 0;
    std::vector<double> rows;
  };

  struct Worker {
    Buffer<double> windowed;
    Buffer<Complex> spectrum;
    DftScratch scratch;
  };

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

  void append(Tally& tally) {
    const Index frame = tally.frame;
    Tally& open = open_[frame];
    if (open.blocks > 0) {
      open.add(tally);
    } else {
      open = std::move(tally);
    }
    if (open.blocks < blocks_before(frame + 1) - blocks_before(frame)) return;
    Finished& own = finished_[frame];
    own.rows.resize(framer_.rows());
    own.level = framer_.finish(open, own.rows.data());
    open_.erase(frame);
  }

  FrameRequest request_;
  std::shared_ptr<const BlockDft> shared_;
  const BlockDft& dft_;
  Index length_;
  Framer framer_;
  std::vector<std::vector<Tally>> slots_;
  std::vector<Worker> workers_;
  std::map<Index, Tally> open_;  // the frames that still lack blocks
  std::map<Index, Finished> finished_;
};

}  // namespace

Frames tile(Context& context, Source& source, const FrameRequest& request) {
  Tiles tiles(context, request, source.length(), source.is_real());
  stream(context, source, source.is_real(), {&tiles});
  return tiles.frames();
}

std::unique_ptr<Reducer> frames_from(Context& context, Parcel& recipe) {
  FrameRequest request;
  Index length = 0;
  bool is_real = false;
  recipe.take(request.block, request.beta, request.edges, request.shows_peaks, request.frames,
              request.origin, request.step, length, is_real);
  return std::make_unique<Tiles>(context, std::move(request), length, is_real);
}

}  // namespace dsft
