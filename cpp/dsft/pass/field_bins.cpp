// A box is cut into tiles that span whole axes, whose DFTs hold each bin's part. Where those would
// be small, it is cut into lines along its longest axis instead.
#include "dsft/pass/field_bins.hpp"

#include <numeric>

#include "dsft/core/sorting.hpp"
#include "dsft/dft/axes_dft.hpp"
#include "dsft/pass/exact_bins.hpp"
#include "dsft/source/array_source.hpp"

namespace dsft {
namespace {

constexpr Index kLargestTile = Index{1} << 18;

// In a smaller tile, adding up the bins would take longer than its DFT.
constexpr Index kSmallTile = 1024;

class FieldSums {
 public:
  FieldSums(Context& context, const Field& field, const SumRequest& request)
      : context_(context),
        field_(field),
        grid_(field.grid()),
        request_(request),
        dft_(context),
        totals_(request.bins.size()),
        picks_(request.bins.size()) {}

  void add(const Box& box) {
    const Shape tile = tile_of(box);
    const auto longest = std::max_element(box.extents.begin(), box.extents.end());
    if (places_in(tile) < std::min(kSmallTile, *longest)) {
      add_lines(box, longest - box.extents.begin());
    } else {
      add_tiles(box, tile);
    }
  }

  [[nodiscard]] Sums sums() const {
    return {{totals_.begin(), totals_.end()}, static_cast<double>(energy_), sizes_, {}};
  }

 private:
  /// The axes that lie closest in memory come first.
  [[nodiscard]] Shape tile_of(const Box& box) const {
    std::vector<Index> axes(box.extents.size());
    std::iota(axes.begin(), axes.end(), 0);
    sort_by(axes, [&](Index axis) { return static_cast<double>(std::abs(box.strides[axis])); });
    Shape tile(axes.size(), 1);
    Index size = 1;
    for (const Index axis : axes) {
      const Index extent = box.extents[axis];
      if (extent == grid_.shape()[axis] && extent <= kLargestTile / size)
        size *= tile[axis] = extent;
    }
    return tile;
  }

  void add_tiles(const Box& box, const Shape& tile) {
    const Shape strides = strides_of(tile);
    Shape tiles = box.extents;
    std::fill(picks_.begin(), picks_.end(), 0);
    for (Index axis = 0; axis < grid_.axes(); ++axis) {
      tiles[axis] /= tile[axis];
      for (std::size_t i = 0; tile[axis] > 1 && i < picks_.size(); ++i)
        picks_[i] += grid_.coordinate(request_.bins[i], axis) * strides[axis];
    }
    Complex* const samples = samples_.reserve(places_in(tile));
    Shape from(tile.size());
    for (bool has_more = true; has_more; has_more = advance(from, tiles)) {
      field_.copy(box, from, tile, strides, samples);
      measure(samples, places_in(tile));
      if (!picks_.empty()) dft_.transform(samples, tile, grid_.axes());
      add_parts(box, from, -1, samples);
    }
  }

  void add_lines(const Box& box, Index axis) {
    SumRequest along;
    for (const Index bin : request_.bins) along.bins.push_back(grid_.coordinate(bin, axis));
    std::sort(along.bins.begin(), along.bins.end());
    along.bins.erase(std::unique(along.bins.begin(), along.bins.end()), along.bins.end());
    for (std::size_t i = 0; i < picks_.size(); ++i)
      picks_[i] = std::lower_bound(along.bins.begin(), along.bins.end(),
                                   grid_.coordinate(request_.bins[i], axis)) -
                  along.bins.begin();
    constexpr Index kRun = 4 * kLargestTile;
    Shape runs = box.extents;
    runs[axis] = ceil_div(runs[axis], kRun);
    Shape run(runs.size());
    for (bool has_more = true; has_more; has_more = advance(run, runs)) {
      Shape from = run;
      from[axis] *= kRun;
      const Index count = std::min(kRun, box.extents[axis] - from[axis]);
      Complex* const samples = samples_.reserve(count);
      field_.read_line(box, from, axis, count, samples);
      measure(samples, count);
      ArraySource piece(context_.kernels, samples, count);
      Context uncounted{context_.kernels, context_.workspace, context_.team};
      const Sums sums = exact_bins_of_piece(uncounted, piece, box.origin[axis] + from[axis],
                                            grid_.shape()[axis], along);
      add_parts(box, from, axis, sums.bins.data());
    }
  }

  /// Scales and counts the samples.
  void measure(Complex* samples, Index count) {
    context_.team.poll();
    context_.samples_read += count;
    for (Index i = 0; request_.scale != 1 && i < count; ++i) samples[i] *= request_.scale;
    constexpr Index kRun = 1024;  // a longer sum would lose digits
    for (Index first = 0; first < count; first += kRun) {
      Sizes sizes;
      context_.kernels.sizes_of(samples + first, std::min(kRun, count - first), sizes);
      energy_ += sizes.energy;
      sizes_ += sizes.size / request_.scale;
    }
  }

  /// Each bin picks its part, which began at this place on all axes but the one that was summed.
  void add_parts(const Box& box, Shape place, Index summed, const Complex* parts) {
    for (Index axis = 0; axis < grid_.axes(); ++axis)
      place[axis] = axis == summed ? 0 : place[axis] + box.origin[axis];
    ratios_.resize(place.size());
    grid_.ratios_of(place.data(), ratios_.data());
    const auto count = static_cast<Index>(picks_.size());
    turns_.resize(round_up(count, kPack));
    phasors_.resize(turns_.size());
    for (Index i = 0; i < count; ++i) turns_[i] = -grid_.turns(request_.bins[i], ratios_.data());
    context_.kernels.phasors_at(turns_.data(), round_up(count, kPack), phasors_.data());
    for (Index i = 0; i < count; ++i) totals_[i] += times(parts[picks_[i]], phasors_[i]);
  }

  Context& context_;
  const Field& field_;
  const Grid& grid_;
  const SumRequest& request_;
  AxesDft dft_;
  std::vector<std::complex<long double>> totals_;
  long double energy_ = 0;
  double sizes_ = 0;
  std::vector<Index> picks_;  // [bin]
  Buffer<Complex> samples_;
  std::vector<Ratio> ratios_;
  std::vector<Turns> turns_;
  std::vector<Complex> phasors_;
};

Sums sum_elsewhere(Field& field, const SumRequest& request) {
  Shape places;
  for (const Index bin : request.bins) {
    for (Index axis = 0; axis < field.grid().axes(); ++axis)
      places.push_back(field.grid().coordinate(bin, axis));
  }
  Parcel recipe;
  recipe.put(field.grid().shape(), field.taper(), places, request.scale);
  const std::vector<Complex> all = field.sum_elsewhere(recipe);
  const double sizes = all.at(request.bins.size() + 1).real();
  return {{all.begin(), all.end() - 2}, all[request.bins.size()].real(), sizes, {}};
}

}  // namespace

double exact_bins_cost(const Field& field, Index /*bins*/) {
  return AxesDft::cost_for(field.grid().shape());
}

Sums exact_bins(Context& context, Field& field, const SumRequest& request) {
  if (field.lives_elsewhere()) {
    context.samples_read += field.length();
    return sum_elsewhere(field, request);
  }
  FieldSums sums(context, field, request);
  field.stream([&](const Box& box) { sums.add(box); });
  return sums.sums();
}

std::vector<Complex> sum_box(Context& context, Parcel recipe, const Box& box) {
  Shape whole;
  std::vector<double> taper;
  Shape places;
  SumRequest request;
  recipe.take(whole, taper, places, request.scale);
  ArrayField field(context.kernels, box, whole, taper);
  for (std::size_t i = 0; i < places.size(); i += whole.size())
    request.bins.push_back(field.grid().number_of(&places[i]));
  Sums sums = exact_bins(context, field, request);
  sums.bins.insert(sums.bins.end(), {sums.energy, sums.sizes});
  return sums.bins;
}

}  // namespace dsft
