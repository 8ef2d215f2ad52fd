// Few bins are summed directly, and many by a non-uniform FFT. Where M divides the length of a
// signal in memory, M-point DFTs across it first leave each bin with a row of N / M samples.
#include "dsft/pass/exact_bins.hpp"

#include "dsft/core/primes.hpp"
#include "dsft/dft/smooth_dft.hpp"
#include "dsft/pass/bin_sums.hpp"
#include "dsft/pass/direct_sums.hpp"
#include "dsft/pass/sketch.hpp"

namespace dsft {
namespace {

constexpr Index kRun = DirectSums::kRun;
constexpr Index kRunsPerTask = 8;
constexpr Index kMostRows = 64;
constexpr Index kTasksAtOnce = 64;

// For a complex sample: to read it, for each bin, for each halving into rows, and by the FFT.
constexpr double kReadCost = 2;
constexpr double kBinCost = 0.09;
constexpr double kHalvingCost = 0.45;
constexpr Index kMostDirectBins = 200;

/// Adding a million parts in doubles would lose digits.
class Total {
 public:
  explicit Total(std::size_t bins) : bins_(bins) {}

  void add(const Sums& part) {
    for (std::size_t i = 0; i < bins_.size(); ++i) bins_[i] += part.bins.at(i);
    energy_ += part.energy;
    sizes_ += part.sizes;
    sketch_.resize(part.sketch.size());
    for (std::size_t i = 0; i < sketch_.size(); ++i) sketch_[i] += part.sketch[i];
  }
  [[nodiscard]] Sums sums() const {
    return {{bins_.begin(), bins_.end()}, static_cast<double>(energy_), sizes_, sketch_};
  }

 private:
  std::vector<std::complex<long double>> bins_;
  long double energy_ = 0;
  double sizes_ = 0;
  std::vector<Complex> sketch_;
};

bool are_few(const std::vector<Index>& bins) {
  return static_cast<Index>(bins.size()) <= kMostDirectBins;
}

/// All of the sums, but for the bins if they are many.
class Direct final : public Reducer {
 public:
  Direct(const Kernels& kernels, Index length, bool is_real, SumRequest request, Index origin)
      : sums_(kernels, length, is_real,
              are_few(request.bins) ? request.bins : std::vector<Index>()),
        length_(length),
        width_(is_real ? 1 : 2),
        request_(std::move(request)),
        origin_(origin),
        total_(sums_.size()) {}

  [[nodiscard]] Index unit() const override { return 4 * kRun; }
  void prepare(Index slots, int workers) override {
    slots_.resize(slots);
    scratch_.resize(workers);
  }
  void reduce(const Stretch& stretch, Index slot, int worker) override {
    Sums& part = slots_[slot];
    part.bins.assign(sums_.size(), 0.0);
    part.energy = part.sizes = 0;
    if (request_.wants_sketch) {
      part.sketch.assign(kSketchWidth, 0.0);
      add_to_sketch(stretch.parts, width_ == 1, origin_ + stretch.start, stretch.count,
                    request_.scale, part.sketch.data());
    }
    for (Index done = 0; done < stretch.count; done += kRun)
      part.energy += sums_.add(stretch.parts + width_ * done, origin_ + stretch.start + done,
                               request_.scale, part.bins.data(), scratch_[worker]);
    for (Index i = 0; request_.bins.empty() && i < width_ * stretch.count; ++i)
      part.sizes += std::abs(stretch.parts[i]);
  }
  void merge(Index slot) override { total_.add(slots_[slot]); }

  void describe(Parcel& recipe) const override {
    recipe.put(Kind::kDirectSums, length_, width_ == 1, request_.bins, request_.scale,
               request_.wants_sketch, origin_);
  }
  void save(Parcel& result) const override {
    const Sums all = sums();
    result.put(all.bins, all.energy, all.sizes, all.sketch);
  }
  void absorb(Parcel& result) override {
    Sums part;
    result.take(part.bins, part.energy, part.sizes, part.sketch);
    total_.add(part);
  }

  [[nodiscard]] Sums sums() const { return total_.sums(); }

 private:
  DirectSums sums_;
  Index length_;
  Index width_;
  SumRequest request_;
  Index origin_;
  Total total_;
  std::vector<Sums> slots_;
  std::vector<Buffer<double>> scratch_;
};

double cost_with_rows(const Source& source, Index bins, Index rows) {
  if (rows == 1)
    return (kReadCost + kBinCost * static_cast<double>(std::min(bins, kMostDirectBins))) /
           (source.is_real() ? 2 : 1);
  return kReadCost + kHalvingCost * std::log2(rows) +
         kBinCost * static_cast<double>(bins) / static_cast<double>(rows);
}

Index rows_for(const Source& source, Index bins) {
  Index best = 1;
  for (Index rows = 2;
       source.in_memory() && rows <= std::min(kMostRows, source.length() / (4 * kRun)); ++rows) {
    if (source.length() % rows == 0 && is_smooth(rows) &&
        cost_with_rows(source, bins, rows) < cost_with_rows(source, bins, best))
      best = rows;
  }
  return best;
}

/// Bin k is in the row of frequency k mod M.
class InRows {
 public:
  InRows(Context& context, Source& source, const SumRequest& request, Index rows)
      : context_(context),
        source_(source),
        rows_(rows),
        row_length_(source.length() / rows),
        request_(request),
        dft_(context.kernels, rows),
        workers_(context.team.size()) {
    const std::vector<Index>& bins = request.bins;
    for (Index row = 0; row < rows; ++row) {
      std::vector<Index> own;
      for (std::size_t i = 0; i < bins.size(); ++i) {
        if (bins[i] % rows != row) continue;
        own.push_back(bins[i]);
        places_.push_back(i);
      }
      by_row_.emplace_back(context.kernels, source.length(), false, std::move(own));
    }
  }

  Sums run() {
    const Index tasks = ceil_div(row_length_, kRunsPerTask * kRun);
    Total total(places_.size());
    std::vector<Sums> parts(kTasksAtOnce);
    for (Index first = 0; first < tasks; first += kTasksAtOnce) {
      const Index count = std::min(kTasksAtOnce, tasks - first);
      context_.team.poll();
      context_.team.run(count, true, [&](Index task, int worker) {
        parts[task] = sum((first + task) * kRunsPerTask * kRun, workers_[worker]);
      });
      for (Index task = 0; task < count; ++task) total.add(parts[task]);
    }
    context_.samples_read += source_.length();
    const Sums by_row = total.sums();
    Sums sums = by_row;
    sums.energy /= static_cast<double>(rows_);
    for (std::size_t i = 0; i < places_.size(); ++i) sums.bins[places_[i]] = by_row.bins[i];
    return sums;
  }

 private:
  struct Worker {
    Buffer<Complex> samples;
    Buffer<double> scratch;
  };

  // Rows a power of two apart would share their places in the cache.
  static constexpr Index kWidth = kRun + 2 * Index{kPack};

  Sums sum(Index first, Worker& worker) const {
    Sums part;
    part.bins.resize(places_.size());
    part.sketch.resize(request_.wants_sketch ? kSketchWidth : 0);
    Complex* samples = worker.samples.reserve(rows_ * kWidth);
    for (Index start = first; start < std::min(row_length_, first + kRunsPerTask * kRun);
         start += kRun) {
      const Index known = std::min(kRun, row_length_ - start);
      for (Index row = 0; row < rows_; ++row) {
        const Index at = row * row_length_ + start;
        source_.read({&at, 1, known}, samples + row * kWidth);
        std::fill_n(samples + row * kWidth + known, kWidth - known, 0.0);
        if (request_.wants_sketch)
          add_to_sketch(reinterpret_cast<double*>(samples + row * kWidth), false, at, known,
                        request_.scale, part.sketch.data());
      }
      context_.kernels.fft(dft_.table(), samples, kWidth);
      Complex* sums = part.bins.data();
      for (Index row = 0; row < rows_; sums += by_row_[row++].size())
        part.energy +=
            by_row_[row].add(reinterpret_cast<double*>(samples + dft_.table().rows[row] * kWidth),
                             start, request_.scale, sums, worker.scratch);
    }
    return part;
  }

  Context& context_;
  Source& source_;
  Index rows_;
  Index row_length_;
  const SumRequest& request_;
  SmoothDft dft_;
  std::vector<Worker> workers_;
  std::vector<DirectSums> by_row_;
  std::vector<std::size_t> places_;  // of the rows' bins among those asked for
};

}  // namespace

double exact_bins_error(Index bins) { return bins > kMostDirectBins ? 3e-13 : 4e-15; }

double exact_bins_cost(const Source& source, Index bins) {
  return cost_with_rows(source, bins, rows_for(source, bins));
}

Sums exact_bins(Context& context, Source& source, const SumRequest& request) {
  const Index rows = rows_for(source, static_cast<Index>(request.bins.size()));
  return rows > 1 ? InRows(context, source, request, rows).run()
                  : exact_bins_of_piece(context, source, 0, source.length(), request);
}

Sums exact_bins_of_piece(Context& context, Source& piece, Index origin, Index length,
                         const SumRequest& request) {
  const bool is_real = piece.is_real();
  const std::vector<Index>& bins = request.bins;
  Direct direct(context.kernels, length, is_real, request, origin);
  if (are_few(bins)) {
    stream(context, piece, is_real, {&direct});
    return direct.sums();
  }
  BinSums many(context, length, is_real, bins);
  stream(context, piece, is_real, {&direct, &many});
  Sums sums = direct.sums();
  sums.bins = many.sums();
  for (std::size_t i = 0; i < bins.size(); ++i) {
    Complex phasors[kPack];
    context.kernels.phasors(Ratio::of(-origin, length), bins[i], kPack, phasors);
    sums.bins[i] = times(sums.bins[i], phasors[0]) * request.scale;
  }
  return sums;
}

std::unique_ptr<Reducer> direct_sums_from(Context& context, Parcel& recipe) {
  Index length = 0;
  bool is_real = false;
  SumRequest request;
  Index origin = 0;
  recipe.take(length, is_real, request.bins, request.scale, request.wants_sketch, origin);
  return std::make_unique<Direct>(context.kernels, length, is_real, std::move(request), origin);
}

}  // namespace dsft
