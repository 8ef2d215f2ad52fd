#include "dsft/peel/coset/sampler.hpp"

#include <map>
#include <optional>

#include "dsft/dft/batch_dft.hpp"

namespace dsft {
namespace {

// Coordinates in one request: to memory, and to a function. A store gets the whole round.
constexpr Index kCachedCoordinates = 4096;
constexpr Index kBatchCoordinates = Index{1} << 21;

constexpr int kWindowPieces = 8;

struct Scratch final : Workspace::Part {
  struct Worker {
    Buffer<Index> places;
    Buffer<Complex> samples;
    Buffer<Index> rows;
    Buffer<double> weights;
  };
  std::vector<Worker> workers;
  std::map<double, Piecewise> windows;  // by beta

  [[nodiscard]] Index bytes() const override {
    Index total = 0;
    for (const Worker& each : workers)
      total +=
          each.places.bytes() + each.samples.bytes() + each.rows.bytes() + each.weights.bytes();
    return total;
  }
};

class Sampler {
 public:
  Sampler(Context& context, Field& field, const CosetShape& shape,
          const std::vector<Generator>& generators, const Index* starts, double scale)
      : field_(field),
        lengths_(field.grid().shape()),
        axes_(field.grid().axes()),
        shape_(shape),
        generators_(generators),
        starts_(starts),
        unit_(scale / static_cast<double>(shape.nodes())) {
    for (const Generator& generator : generators) {
      const Index* const order = input_rows(context, generator.order);
      rows_.emplace_back(order, order == nullptr ? order : order + generator.order);
    }
    if (const KaiserShape* const window = shape.window; window != nullptr) {
      const auto at = [window](double x) { return window->window(2 * x / kWindowPieces); };
      window_ = &context.workspace.part<Scratch>()
                     .windows.try_emplace(window->beta, at, kWindowPieces, window->leak / 100)
                     .first->second;
    }
  }

  /// The most taps that fold into one input of the DFTs.
  [[nodiscard]] Index layers() const { return shape_.times_each_line(1, layers_of_line()); }

  /// Adds the samples of so many inputs of the DFTs.
  void fill(Index first, Index count, Scratch::Worker& own, Complex* values) const {
    const Index most = count * layers();
    own.places.reserve(most * shape_.shifts * axes_);
    own.rows.reserve(most);
    own.weights.reserve(most);
    Index nodes = 0;
    for (Index layer = 0; layer < layers(); ++layer) nodes = list(first, count, layer, nodes, own);
    const Complex* samples = own.samples.reserve(nodes * shape_.shifts);
    field_.read(own.places.data(), nodes * shape_.shifts, own.samples.data());
    for (Index node = 0; node < nodes; ++node, samples += shape_.shifts) {
      Complex* const row = values + own.rows[node] * shape_.columns();
      const double weight = own.weights[node];
      for (int shift = 0; shift < shape_.shifts; ++shift) row[shift] += samples[shift] * weight;
    }
  }

 private:
  /// Inputs that differ only along the first generator.
  struct Run {
    Index row = 0;      // without that one's part
    double weight = 0;  // likewise
    Index tap = 0;      // its first
  };

  [[nodiscard]] Index layers_of_line() const { return ceil_div(shape_.taps(), shape_.ring); }

  /// The taps of a window lie on both sides of the coset's start.
  [[nodiscard]] Index end_tap(Index generator) const {
    return generator < shape_.lines ? shape_.taps() / 2 : generators_[generator].order;
  }
  [[nodiscard]] double weight_of(Index generator, Index tap) const {
    return generator < shape_.lines ? window_->at(static_cast<double>(tap) * per_tap_) : 1;
  }
  [[nodiscard]] Index row_of(Index generator, Index digit) const {
    return rows_[generator].empty() ? digit : rows_[generator][digit];
  }

  /// Finds an input's place in the subgroup, unless it lies past the end of a window.
  std::optional<Run> locate(Index input, Index layer, Shape& node) const {
    std::fill(node.begin(), node.end(), 0);
    Run run{0, unit_};
    for (Index i = 0, stride = 1; i < static_cast<Index>(generators_.size());
         stride *= generators_[i++].order) {
      const Index order = generators_[i].order;
      Index tap = input / stride % order;
      if (i < shape_.lines) tap += layer % layers_of_line() * order - end_tap(i);
      layer /= layers_of_line();
      if (tap >= end_tap(i)) return std::nullopt;
      for (Index axis = 0; axis < axes_; ++axis)
        node[axis] = add_mod(node[axis], mul_mod(tap, generators_[i].step[axis], lengths_[axis]),
                             lengths_[axis]);
      run = i == 0 ? Run{0, unit_, tap}
                   : Run{run.row + stride * row_of(i, mod(tap, order)),
                         run.weight * weight_of(i, tap), run.tap};
    }
    return run;
  }

  Index list(Index first, Index count, Index layer, Index nodes, Scratch::Worker& own) const {
    const Index order = generators_[0].order;
    const Index* const step = generators_[0].step.data();
    const Index* const lengths = lengths_.data();
    const Index axes = axes_;
    Shape node(axes);
    for (Index input = first; input < first + count;) {
      const Index size = std::min(order - input % order, first + count - input);
      const std::optional<Run> run = locate(input, layer, node);
      input += size;
      if (!run) continue;
      Index digit = mod(run->tap, order);
      for (Index tap = run->tap, end = std::min(end_tap(0), tap + size); tap < end;
           ++tap, ++nodes, digit = add_mod(digit, 1, order)) {
        own.rows[nodes] = run->row + row_of(0, digit);
        own.weights[nodes] = run->weight * weight_of(0, tap);
        Index* const places = &own.places[nodes * shape_.shifts * axes];
        for (Index axis = 0; axis < axes; ++axis) {
          const Index length = lengths[axis];
          const Index below = node[axis] - length;
          const Index* start = starts_ + axis;
          for (Index at = 0, last = shape_.shifts * axes; at < last; at += axes) {
            const Index place = below + start[at];
            places[at + axis] = place + (length & (place >> 63));
          }
          const Index next = below + step[axis];
          node[axis] = next + (length & (next >> 63));
        }
      }
    }
    return nodes;
  }

  Field& field_;
  const Shape& lengths_;
  Index axes_;
  const CosetShape& shape_;
  const std::vector<Generator>& generators_;
  const Index* starts_;
  double unit_;
  double per_tap_ = kWindowPieces / static_cast<double>(shape_.taps());
  std::vector<std::vector<Index>> rows_;  // [generator][input], unless each is in its own
  const Piecewise* window_ = nullptr;
};

}  // namespace

void fill_cosets(Context& context, Field& field, const CosetShape& shape,
                 const std::vector<Generator>& generators, const Index* starts, double scale,
                 Complex* values) {
  const Index buckets = shape.buckets();
  std::fill_n(values, buckets * shape.columns(), 0.0);
  const Sampler sampler(context, field, shape, generators, starts, scale);
  auto& workers = context.workspace.part<Scratch>().workers;
  workers.resize(std::max<std::size_t>(workers.size(), context.team.size()));
  const Index batch = field.in_memory() ? kCachedCoordinates : kBatchCoordinates;
  const Index share = field.window_overhead() > 0
                          ? buckets
                          : ceil_div(batch, sampler.layers() * shape.shifts * field.grid().axes());
  const Index samples = shape.nodes() * shape.shifts;
  context.team.run(ceil_div(buckets, share), field.in_memory() && samples >= kSharedValues,
                   [&](Index task, int worker) {
                     sampler.fill(task * share, std::min(share, buckets - task * share),
                                  workers[worker], values);
                   });
  context.samples_read += samples;

  Index columns = shape.columns();
  for (const Generator& generator : generators) {
    const Index matrix = generator.order * columns;
    for (Index first = 0; generator.order > 1 && first < buckets * shape.columns(); first += matrix)
      transform_any(context, values + first, generator.order, columns);
    columns = matrix;
  }
}

}  // namespace dsft
