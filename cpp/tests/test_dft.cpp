// The DFTs, against direct sums.
#include <algorithm>

#include "check.hpp"
#include "dsft/core/primes.hpp"
#include "dsft/dft/batch_dft.hpp"
#include "dsft/dft/dft.hpp"
#include "dsft/dft/smooth_dft.hpp"

namespace dsft::test {
namespace {

/// Checks every frequency of a short transform, and some thirty of a long one.
template <class RowOf>
void compare(const std::vector<Complex>& in, const std::vector<Complex>& out, Index n,
             const RowOf& row_of) {
  const Index width = static_cast<Index>(in.size()) / n;
  for (Index f = 0; f < n; f += 1 + n / 32) {
    std::vector<Complex> sums(width);
    for (Index j = 0; j < n; ++j) {
      const Complex factor = root(-f, j, n);
      for (Index column = 0; column < width; ++column)
        sums[column] += in[j * width + column] * factor;
    }
    for (Index column = 0; column < width; ++column) {
      CHECK(std::abs(out[row_of(f) * width + column] - sums[column]) <
            1e-14 * static_cast<double>(n));
    }
  }
}

}  // namespace

void dft(Context& context) {
  Random random(2);
  for (Index n = 1; n < 3000; n = next_smooth(n + 1 + n / 12)) {
    const SmoothDft plan(context.kernels, n);
    const std::vector<Complex> in = random_values(random, n * kPack);
    std::vector<Complex> out = in;
    context.kernels.fft(plan.table(), out.data(), kPack);
    compare(in, out, n, [&](Index f) { return plan.table().rows[f]; });
  }
  for (Index prime = 2; prime < 3000; prime = next_prime(prime + 1 + prime / 4)) {
    const Index columns = kPack * (1 + prime % 5);
    const std::vector<Complex> in = random_values(random, prime * columns);
    std::vector<Complex> out = in;
    transform_columns(context, out.data(), prime, columns);
    compare(in, out, prime, [](Index f) { return f; });
  }
  for (const Index n : {1, 12, 143, 251, 1573}) {
    constexpr Index kColumns = 3 * Index{kPack};
    const std::vector<Complex> in = random_values(random, n * kColumns);
    std::vector<Complex> out = in;
    const Index* const rows = input_rows(context, n);
    for (Index j = 0; rows != nullptr && j < n; ++j)
      std::copy_n(&in[j * kColumns], kColumns, &out[rows[j] * kColumns]);
    transform_any(context, out.data(), n, kColumns);
    compare(in, out, n, [](Index f) { return f; });
  }
  for (const Index n : {1, 2, 7, 64, 202, 1001, 4099, 6000, 20'011, 32'768, 466'043}) {
    const std::vector<Complex> in = random_values(random, n);
    compare(in, transform_vector(context, in), n, [](Index f) { return f; });
  }
}

}  // namespace dsft::test
