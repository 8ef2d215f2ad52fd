#include "dsft/backends/grids.hpp"

#include "dsft/dft/batch_dft.hpp"

namespace dsft {

void sample_grids(Context& context, Sampler& sampler, Index prime,
                  const std::vector<Point>& offsets, Complex* out) {
  const auto grids = static_cast<Index>(offsets.size());
  const Point step = point_at(1, prime);
  std::vector<Point> nodes(grids * prime);
  Point* next = nodes.data();
  for (Point node : offsets) {
    for (Index i = 0; i < prime; ++i, node += step) *next++ = node;
  }
  sampler.sample(nodes.data(), grids * prime, out);
  transform_columns(context, out, prime, sampler.columns(), grids);
}

}  // namespace dsft
