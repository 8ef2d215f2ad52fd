// DFTs of length 2, 3, 4, 5, 7 and 8, on whole vectors.
#pragma once

#include "dsft/kernels/simd.hpp"

namespace dsft::DSFT_VARIANT {

/// (a, b) becomes (a + b, a - b).
template <class V>
DSFT_INLINE void sum_and_difference(V& a, V& b) {
  const V sum = a + b;
  b = a - b;
  a = sum;
}

template <class V>
DSFT_INLINE void dft4(V& a, V& b, V& c, V& d) {
  sum_and_difference(a, c);
  sum_and_difference(b, d);
  const V odd = b;
  const V turned = times_minus_i(d);
  b = c + turned;
  d = c - turned;
  c = a - odd;
  a = a + odd;
}

template <class V>
DSFT_INLINE void dft8(V* v) {
  constexpr auto kRootHalf = static_cast<RealOf<V>>(0.70710678118654752440);
  dft4(v[0], v[2], v[4], v[6]);
  dft4(v[1], v[3], v[5], v[7]);
  const V even[4] = {v[0], v[2], v[4], v[6]};
  const V odd[4] = {v[1], (v[3] + times_minus_i(v[3])) * kRootHalf, times_minus_i(v[5]),
                    (times_minus_i(v[7]) - v[7]) * kRootHalf};
  for (int i = 0; i < 4; ++i) {
    v[i] = even[i] + odd[i];
    v[i + 4] = even[i] - odd[i];
  }
}

/// cos and sin of 2 pi j / radix, for j from 1 to radix / 2.
constexpr double kOddRoots[3][3][2] = {
    {{-0.5, 0.86602540378443864676}},
    {{0.30901699437494742410, 0.95105651629515357212},
     {-0.80901699437494742410, 0.58778525229247312917}},
    {{0.62348980185873353053, 0.78183148246802980871},
     {-0.22252093395631440429, 0.97492791218182360702},
     {-0.90096886790241912624, 0.43388373911755812048}},
};

template <int Radix, class V>
DSFT_INLINE void odd_dft(V* v) {
  constexpr int kHalf = Radix / 2;
  const V first = v[0];
  V sums[kHalf];
  V differences[kHalf];
  for (int j = 1; j <= kHalf; ++j) {
    sums[j - 1] = v[j] + v[Radix - j];
    differences[j - 1] = swap_parts(v[j] - v[Radix - j]);
    v[0] += sums[j - 1];
  }
#pragma GCC unroll 3
  for (int f = 1; f <= kHalf; ++f) {
    V even = first;
    V odd = scaled(differences[0], kOddRoots[kHalf - 1][f - 1][1]);
#pragma GCC unroll 3
    for (int j = 1; j <= kHalf; ++j) {
      const int angle = j * f % Radix;
      const double* root = kOddRoots[kHalf - 1][(angle <= kHalf ? angle : Radix - angle) - 1];
      even += scaled(sums[j - 1], root[0]);
      if (j > 1) odd += scaled(differences[j - 1], angle <= kHalf ? root[1] : -root[1]);
    }
    v[f] = even + conjugate(odd);
    v[Radix - f] = even - conjugate(odd);
  }
}

template <int Radix, class V>
DSFT_INLINE void butterfly(V* v) {
  if constexpr (Radix == 2) {
    sum_and_difference(v[0], v[1]);
  } else if constexpr (Radix == 4) {
    dft4(v[0], v[1], v[2], v[3]);
  } else if constexpr (Radix == 8) {
    dft8(v);
  } else {
    odd_dft<Radix>(v);
  }
}

}  // namespace dsft::DSFT_VARIANT
