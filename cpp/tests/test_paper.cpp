// Algorithm 1 with each kind of back-end, with no Python in between.
#include "check.hpp"
#include "dsft/backends/clw.hpp"
#include "dsft/backends/residues.hpp"
#include "dsft/core/primes.hpp"
#include "dsft/paper/algorithm1.hpp"
#include "dsft/source/array_source.hpp"

namespace dsft::test {

void paper(Context& context) {
  Random random(6);
  Team pair(2);
  Context shared{context.kernels, context.workspace, pair};
  for (const Index length : {16384, 20011}) {
    Request request;
    request.count = 4;
    const std::vector<Tone> tones = random_tones(random, length, request.count);
    const std::vector<Complex> x = synthesize(tones, length);
    ArraySource source(context.kernels, x.data(), length);

    const ClwBackend clw({});
    CHECK(matches(algorithm1(context, source, request, {{2.3, 16, 8}}, clw, 0), tones, 1e-8));

    const ResidueBackend gfft(
        {primes_from(700, 8, true, length), std::vector<int>(8, 2), {13, 11}, 6, 2, true});
    const Spectrum alone = algorithm1(context, source, request, {{1.05, 4, 4}}, gfft, 0);
    CHECK(matches(alone, tones, 1e-3));
    CHECK(matches(algorithm1(shared, source, request, {{1.05, 4, 4}}, gfft, 0), alone.tones, 0));

    const ResidueBackend iwen(
        {primes_from(142, 17, false, length), std::vector<int>(17, 4), {2, 3, 5, 7}, 17, 9, 0});
    CHECK(matches(algorithm1(context, source, request, {{3, 15, 32}, true}, iwen, 0), tones, 1e-5));
  }
}

}  // namespace dsft::test
