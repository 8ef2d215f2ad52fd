// The widest vector of this variant, as interleaved complex numbers.
#pragma once

#include <cstring>
#include <type_traits>

#include "dsft/kernels/kernels.hpp"

#if defined(__AVX2__)
#include <immintrin.h>
#endif

#define DSFT_INLINE [[gnu::always_inline]] inline

namespace dsft::DSFT_VARIANT {

#if defined(__AVX512F__)
constexpr Index kDoubles = 8;
#elif defined(__AVX2__)
constexpr Index kDoubles = 4;
#else
constexpr Index kDoubles = 2;
#endif
constexpr Index kLanes = kDoubles / 2;

using Vec = double __attribute__((vector_size(kDoubles * 8)));
using Bits = std::uint64_t __attribute__((vector_size(kDoubles * 8)));
using Pair = double __attribute__((vector_size(16)));

template <Index Value>
struct Constant {
  constexpr operator Index() const { return Value; }
};

template <class V = Vec>
DSFT_INLINE V load(const void* from) {
  V v{};
  std::memcpy(&v, from, sizeof v);
  return v;
}

template <class V>
DSFT_INLINE void store(void* to, V v) {
  std::memcpy(to, &v, sizeof v);
}

DSFT_INLINE Vec splat(double x) { return x - Vec{}; }

DSFT_INLINE const double* parts(const Complex* z) { return reinterpret_cast<const double*>(z); }

// Each branch defines the same operations:
//   repeat       one (re, im) pair in every lane
//   doubled      lane i is (from[i], from[i])
//   swap_parts, real_parts, imag_parts
//   sum_lanes    the complex sum of the lanes
//   sum_pack     the totals of four vectors
//   join         lane i from `at(i)`
//   even_parts, odd_parts   those of two vectors, in turn
//   roots_of     square roots
#if defined(__AVX512F__)

DSFT_INLINE Vec repeat(Pair z) { return _mm512_maskz_broadcast_f64x2(0xff, z); }
DSFT_INLINE Vec doubled(const double* from) {
  const auto v = load<__m256d>(from);
  return __builtin_shufflevector(v, v, 0, 0, 1, 1, 2, 2, 3, 3);
}
DSFT_INLINE Vec swap_parts(Vec v) { return __builtin_shufflevector(v, v, 1, 0, 3, 2, 5, 4, 7, 6); }
DSFT_INLINE Vec real_parts(Vec v) { return __builtin_shufflevector(v, v, 0, 0, 2, 2, 4, 4, 6, 6); }
DSFT_INLINE Vec imag_parts(Vec v) { return __builtin_shufflevector(v, v, 1, 1, 3, 3, 5, 5, 7, 7); }
template <class At>
DSFT_INLINE Vec join(const At& at) {
  Vec v = repeat(load<Pair>(at(0)));
  v = _mm512_mask_broadcast_f64x2(v, 0x0c, load<Pair>(at(1)));
  v = _mm512_mask_broadcast_f64x2(v, 0x30, load<Pair>(at(2)));
  return _mm512_mask_broadcast_f64x2(v, 0xc0, load<Pair>(at(3)));
}
DSFT_INLINE Vec even_parts(Vec a, Vec b) {
  return __builtin_shufflevector(a, b, 0, 8, 2, 10, 4, 12, 6, 14);
}
DSFT_INLINE Vec odd_parts(Vec a, Vec b) {
  return __builtin_shufflevector(a, b, 1, 9, 3, 11, 5, 13, 7, 15);
}
DSFT_INLINE Vec roots_of(Vec v) { return _mm512_maskz_sqrt_pd(0xff, v); }
DSFT_INLINE __m256d fold_halves(Vec v) {
  return __builtin_shufflevector(v, v, 0, 1, 2, 3) + __builtin_shufflevector(v, v, 4, 5, 6, 7);
}

#elif defined(__AVX2__)

DSFT_INLINE Vec repeat(Pair z) { return __builtin_shufflevector(z, z, 0, 1, 0, 1); }
template <class At>
DSFT_INLINE Vec join(const At& at) {
  return _mm256_loadu2_m128d(parts(at(1)), parts(at(0)));
}
DSFT_INLINE Vec even_parts(Vec a, Vec b) { return __builtin_shufflevector(a, b, 0, 4, 2, 6); }
DSFT_INLINE Vec odd_parts(Vec a, Vec b) { return __builtin_shufflevector(a, b, 1, 5, 3, 7); }
DSFT_INLINE Vec roots_of(Vec v) { return _mm256_sqrt_pd(v); }
DSFT_INLINE Vec doubled(const double* from) {
  const auto v = load<Pair>(from);
  return __builtin_shufflevector(v, v, 0, 0, 1, 1);
}
DSFT_INLINE Vec swap_parts(Vec v) { return __builtin_shufflevector(v, v, 1, 0, 3, 2); }
DSFT_INLINE Vec real_parts(Vec v) { return __builtin_shufflevector(v, v, 0, 0, 2, 2); }
DSFT_INLINE Vec imag_parts(Vec v) { return __builtin_shufflevector(v, v, 1, 1, 3, 3); }
DSFT_INLINE __m256d fold_halves(Vec v) { return v; }

#else

DSFT_INLINE Vec repeat(Pair z) { return z; }
template <class At>
DSFT_INLINE Vec join(const At& at) {
  return load(at(0));
}
DSFT_INLINE Vec even_parts(Vec a, Vec b) { return Vec{a[0], b[0]}; }
DSFT_INLINE Vec odd_parts(Vec a, Vec b) { return Vec{a[1], b[1]}; }
DSFT_INLINE Vec roots_of(Vec v) { return Vec{__builtin_sqrt(v[0]), __builtin_sqrt(v[1])}; }
DSFT_INLINE Vec doubled(const double* from) { return splat(*from); }
DSFT_INLINE Vec swap_parts(Vec v) { return Vec{v[1], v[0]}; }
DSFT_INLINE Vec real_parts(Vec v) { return Vec{v[0], v[0]}; }
DSFT_INLINE Vec imag_parts(Vec v) { return Vec{v[1], v[1]}; }
DSFT_INLINE Pair sum_lanes(Vec v) { return v; }
DSFT_INLINE void sum_pack(const Vec* v, double* totals) {
  for (int i = 0; i < kPack; ++i) totals[i] = v[i][0] + v[i][1];
}

#endif

#if defined(__AVX2__)

DSFT_INLINE Pair sum_lanes(Vec v) {
  const __m256d half = fold_halves(v);
  return __builtin_shufflevector(half, half, 0, 1) + __builtin_shufflevector(half, half, 2, 3);
}
DSFT_INLINE void sum_pack(const Vec* v, double* totals) {
  const __m256d a = _mm256_hadd_pd(fold_halves(v[0]), fold_halves(v[1]));
  const __m256d b = _mm256_hadd_pd(fold_halves(v[2]), fold_halves(v[3]));
  store(totals,
        __builtin_shufflevector(a, b, 0, 1, 6, 7) + __builtin_shufflevector(a, b, 2, 3, 4, 5));
}

#endif

DSFT_INLINE Vec gather(const Complex* from, Index step) {
  return join([=](Index lane) { return from + lane * step; });
}

DSFT_INLINE double total_of(Vec v) {
  const Pair sum = sum_lanes(v);
  return sum[0] + sum[1];
}

DSFT_INLINE Pair lane_of(Vec v, Index lane) { return Pair{v[2 * lane], v[2 * lane + 1]}; }

// Single precision. A vector holds at most a pack.
#if defined(__AVX2__)

using Floats = float __attribute__((vector_size(32)));
using NarrowVec = float __attribute__((vector_size(kDoubles * 4)));

DSFT_INLINE Floats swap_parts(Floats v) {
  return __builtin_shufflevector(v, v, 1, 0, 3, 2, 5, 4, 7, 6);
}
DSFT_INLINE Floats gather_floats(const Complex* from, Index step) {
  const auto two = [step](const Complex* at) {
    return _mm256_cvtpd_ps(_mm256_loadu2_m128d(parts(at + step), parts(at)));
  };
  return _mm256_set_m128(two(from + 2 * step), two(from));
}
DSFT_INLINE Floats alternate(float a, float b) { return Floats{a, b, a, b, a, b, a, b}; }

#else

using Floats = float __attribute__((vector_size(16)));
using NarrowVec = float __attribute__((vector_size(8)));

DSFT_INLINE Floats swap_parts(Floats v) { return __builtin_shufflevector(v, v, 1, 0, 3, 2); }
DSFT_INLINE Floats gather_floats(const Complex* from, Index step) {
  const auto at = [&](Index i) { return static_cast<float>(parts(from + i / 2 * step)[i % 2]); };
  return Floats{at(0), at(1), at(2), at(3)};
}
DSFT_INLINE Floats alternate(float a, float b) { return Floats{a, b, a, b}; }

#endif

/// The vector for values of type T, which is Complex or Single.
template <class T>
using VectorOf = std::conditional_t<sizeof(T) == sizeof(Complex), Vec, Floats>;
template <class T>
constexpr Index kLanesOf = sizeof(VectorOf<T>) / sizeof(T);
template <class V>
using RealOf = std::conditional_t<std::is_same_v<V, Vec>, double, float>;

/// A whole vector in the values' own precision.
template <class T>
DSFT_INLINE VectorOf<T> load_own(const T* from) {
  return load<VectorOf<T>>(from);
}

/// kLanes values as doubles, and back.
DSFT_INLINE Vec load_wide(const Complex* from) { return load(from); }
DSFT_INLINE void store_wide(Complex* to, Vec v) { store(to, v); }
DSFT_INLINE Vec load_wide(const Single* from) {
#if defined(__AVX512F__)
  return _mm512_maskz_cvtps_pd(0xff, load<NarrowVec>(from));
#elif defined(__AVX2__)
  return _mm256_cvtps_pd(load<NarrowVec>(from));
#else
  return __builtin_convertvector(load<NarrowVec>(from), Vec);
#endif
}
DSFT_INLINE void store_wide(Single* to, Vec v) { store(to, __builtin_convertvector(v, NarrowVec)); }

DSFT_INLINE Vec conjugate(Vec v) { return v * repeat(Pair{1, -1}); }
DSFT_INLINE Floats conjugate(Floats v) { return v * alternate(1, -1); }

template <class V>
DSFT_INLINE V times_minus_i(V v) {
  return conjugate(swap_parts(v));
}

template <class V>
DSFT_INLINE V scaled(V v, double factor) {
  return v * static_cast<RealOf<V>>(factor);
}

/// A complex factor, laid out so that a product takes one shuffle and two multiplications.
template <class V>
struct FactorOf {
  V real;
  V signed_imag;
};
using Factor = FactorOf<Vec>;

DSFT_INLINE Factor factor_of(Vec z) { return {real_parts(z), imag_parts(z) * repeat(Pair{-1, 1})}; }

template <class V = Vec, class T>
DSFT_INLINE FactorOf<V> factor_at(const T* z) {
  const auto* part = reinterpret_cast<const RealOf<VectorOf<T>>*>(z);
  const V real = static_cast<RealOf<V>>(part[0]) - V{};
  const V imag = static_cast<RealOf<V>>(part[1]) - V{};
  if constexpr (std::is_same_v<V, Vec>) {
    return {real, imag * repeat(Pair{-1, 1})};
  } else {
    return {real, imag * alternate(-1, 1)};
  }
}

template <class V>
DSFT_INLINE V operator*(V v, const FactorOf<V>& f) {
  return v * f.real + swap_parts(v) * f.signed_imag;
}

/// Evaluates all of a table's polynomials at x, in two chains to hide the latency.
DSFT_INLINE void evaluate(const PolynomialTable table, double x, double* out) {
  constexpr Index kGroup = 8 / kDoubles;  // vectors in the table's unit of width
  const double x2 = x * x;
  const Index stride = table.stride;
  for (Index column = 0; column < stride; column += kGroup * kDoubles) {
    const double* row = table.coefficients + column;
    Vec odd[kGroup] = {};
    Vec even[kGroup] = {};
#pragma GCC unroll 2
    for (int term = 0; term < table.terms; term += 2, row += 2 * stride) {
      for (Index i = 0; i < kGroup; ++i) {
        odd[i] = odd[i] * x2 + load(row + i * kDoubles);
        even[i] = even[i] * x2 + load(row + stride + i * kDoubles);
      }
    }
    for (Index i = 0; i < kGroup; ++i) store(out + column + i * kDoubles, odd[i] * x + even[i]);
  }
}

}  // namespace dsft::DSFT_VARIANT
