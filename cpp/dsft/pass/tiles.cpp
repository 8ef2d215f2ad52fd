#include "dsft/pass/tiles.hpp"

#include <iterator>
#include <map>

#include "dsft/pass/framer.hpp"

namespace dsft {
namespace {

constexpr Index kHopsPerBlock = 4;
constexpr Index kLongStretch = Index{1} << 18;

/// What some of a block's samples give in those channels, where a border between pieces cuts it.
struct Part {
  Index samples = 0;
  std::vector<Complex> band;
};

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

}  // namespace

Frames tile(Context& context, Source& source, const FrameRequest& request) {
  Tiles tiles(context, request, source.length(), source.is_real());
  stream(context, source, source.is_real(), {&tiles});
  return tiles.finish();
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
