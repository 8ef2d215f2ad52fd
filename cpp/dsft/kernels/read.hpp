// Windows of any stored type, as doubles or complex doubles.
#pragma once

#include "dsft/kernels/simd.hpp"

namespace dsft::DSFT_VARIANT {

constexpr Index kCacheLine = 64;

/// How far ahead of the copy the prefetches run. Memory answers in about this many lines' time.
constexpr Index kLinesAhead = 48;

/// The hardware follows a longer window by itself.
constexpr Index kMostPrefetchedLines = 48;

struct Boolean {
  std::uint8_t byte;
  explicit operator double() const { return byte != 0 ? 1 : 0; }
};

struct Half {
  std::uint16_t bits;
  explicit operator double() const {
    const std::uint64_t magnitude = bits & 0x7fffU;
    const bool special = magnitude >= 0x7c00U;
    const std::uint64_t widened = (magnitude << 42) | (special ? std::uint64_t{0x7ff} << 52 : 0);
    const double value = load<double>(&widened) * 0x1p1008;  // the difference of the biases
    return bits >= 0x8000U ? -value : value;
  }
};

template <class T, bool Swapped>
DSFT_INLINE double scalar_at(const char* from) {
  if constexpr (Swapped) {
    char bytes[sizeof(T)];
    for (std::size_t i = 0; i < sizeof(T); ++i) bytes[i] = from[sizeof(T) - 1 - i];
    return static_cast<double>(load<T>(bytes));
  } else {
    return static_cast<double>(load<T>(from));
  }
}

template <class T, bool Swapped>
DSFT_INLINE void convert(const char* __restrict from, Index stride, bool is_complex, Index count,
                         double* __restrict to) {
  constexpr Index kSize = sizeof(T);
  Index i = 0;
  if (!Swapped && stride == (is_complex ? 2 * kSize : kSize)) {
    // Whole packs, so that the compiler's vector loop needs no long prologue.
    if (is_complex) {
      for (; i + kPack <= count; i += kPack) {
        for (Index j = 2 * i; j < 2 * (i + kPack); ++j)
          to[j] = scalar_at<T, false>(from + j * kSize);
      }
    } else {
      for (; i + kPack <= count; i += kPack) {
        double real[kPack];
        for (Index j = 0; j < kPack; ++j) real[j] = scalar_at<T, false>(from + (i + j) * kSize);
        for (Index j = 0; j < kPack; j += kLanes) {
          store(to + 2 * (i + j), repeat(Pair{1, 0}) > 0 ? doubled(real + j) : Vec{});
        }
      }
    }
  }
  for (; i < count; ++i) {
    to[2 * i] = scalar_at<T, Swapped>(from + i * stride);
    to[2 * i + 1] = is_complex ? scalar_at<T, Swapped>(from + i * stride + kSize) : 0;
  }
}

template <class T, bool Swapped>
DSFT_INLINE void convert_real(const char* __restrict from, Index stride, Index count,
                              double* __restrict to) {
  constexpr Index kSize = sizeof(T);
  Index i = 0;
  if (!Swapped && stride == kSize) {
    for (; i + 2 * Index{kPack} <= count; i += 2 * Index{kPack}) {
      for (Index j = i; j < i + 2 * Index{kPack}; ++j)
        to[j] = scalar_at<T, false>(from + j * kSize);
    }
  }
  for (; i < count; ++i) to[i] = scalar_at<T, Swapped>(from + i * stride);
}

/// Windows of a fixed small width, as complex numbers. Memory sets the pace, if nothing else does.
template <class T, Index Width, bool IsComplex>
void read_short(const SampleLayout layout, const Windows windows, double* out) {
  constexpr Index kAhead = Width == 1 ? 24 : 16;
  const auto fetch = [&](Index window) {
    const auto from =
        reinterpret_cast<std::uintptr_t>(layout.first + windows.starts[window] * layout.stride);
    // NOLINTBEGIN(performance-no-int-to-ptr): the end may lie past the array
    __builtin_prefetch(reinterpret_cast<const void*>(from));
    if (Width > 1)
      __builtin_prefetch(reinterpret_cast<const void*>(from + (Width - 1) * layout.stride));
    // NOLINTEND(performance-no-int-to-ptr)
  };
  const auto copy = [&](Index at) {
    const char* from = layout.first + at * layout.stride;
    store(out,
          Pair{scalar_at<T, false>(from), IsComplex ? scalar_at<T, false>(from + sizeof(T)) : 0});
    out += 2;
  };
  const Index fetching = windows.count + windows.upcoming - kAhead;
  for (Index window = 0; window < kAhead && window < windows.count; ++window) fetch(window);
  for (Index window = 0; window < windows.count; ++window) {
    if (window < fetching) fetch(window + kAhead);
    const Index start = windows.starts[window];
    if (Width == 1 || start + Width <= layout.length) {
      for (Index i = 0; i < Width; ++i) copy(start + i);
    } else {
      for (Index i = 0; i < Width; ++i) copy((start + i) % layout.length);
    }
  }
}

/// Each sample becomes `parts` doubles.
template <class T, bool Swapped>
void read_as(const SampleLayout layout, const Windows windows, Index parts, double* out) {
  const Index stride = layout.stride;
  const Index distance = stride < 0 ? -stride : stride;
  const Index step = distance < kCacheLine ? kCacheLine : distance;
  const Index span = (windows.width - 1) * distance;
  const Index lines =
      span / step + 1 < kMostPrefetchedLines ? span / step + 1 : kMostPrefetchedLines;
  const Index ahead = kLinesAhead / lines + 1;
  const Index listed = windows.count + windows.upcoming;

  for (Index window = 0; window < windows.count; ++window) {
    if (window + ahead < listed &&
        windows.starts[window + ahead] + windows.width <= layout.length) {
      const char* low =
          layout.first + windows.starts[window + ahead] * stride - (stride < 0 ? span : 0);
      for (Index line = 0; line < lines; ++line) __builtin_prefetch(low + line * step, 0, 2);
      __builtin_prefetch(low + span, 0, 2);
    }
    Index start = windows.starts[window];
    for (Index left = windows.width; left > 0; start = 0) {
      const Index run = left < layout.length - start ? left : layout.length - start;
      const char* from = layout.first + start * stride;
      if (parts == 1) {
        convert_real<T, Swapped>(from, stride, run, out);
      } else {
        convert<T, Swapped>(from, stride, layout.is_complex, run, out);
      }
      out += parts * run;
      left -= run;
    }
  }
}

template <class T>
void read_either_order(const SampleLayout& layout, const Windows& windows, Index parts,
                       double* out) {
  if (sizeof(T) > 1 && layout.swapped) {
    read_as<T, (sizeof(T) > 1)>(layout, windows, parts, out);
  } else if (parts == 2 && windows.width == 1) {
    (layout.is_complex ? read_short<T, 1, true> : read_short<T, 1, false>)(layout, windows, out);
  } else if (parts == 2 && windows.width == kPack) {
    (layout.is_complex ? read_short<T, kPack, true> : read_short<T, kPack, false>)(layout, windows,
                                                                                   out);
  } else {
    read_as<T, false>(layout, windows, parts, out);
  }
}

inline void read_parts(const SampleLayout& layout, const Windows& windows, Index parts,
                       double* out) {
  switch (layout.scalar) {
    case Scalar::kBool: read_either_order<Boolean>(layout, windows, parts, out); break;
    case Scalar::kInt8: read_either_order<std::int8_t>(layout, windows, parts, out); break;
    case Scalar::kUInt8: read_either_order<std::uint8_t>(layout, windows, parts, out); break;
    case Scalar::kInt16: read_either_order<std::int16_t>(layout, windows, parts, out); break;
    case Scalar::kUInt16: read_either_order<std::uint16_t>(layout, windows, parts, out); break;
    case Scalar::kInt32: read_either_order<std::int32_t>(layout, windows, parts, out); break;
    case Scalar::kUInt32: read_either_order<std::uint32_t>(layout, windows, parts, out); break;
    case Scalar::kInt64: read_either_order<std::int64_t>(layout, windows, parts, out); break;
    case Scalar::kUInt64: read_either_order<std::uint64_t>(layout, windows, parts, out); break;
    case Scalar::kFloat16: read_either_order<Half>(layout, windows, parts, out); break;
    case Scalar::kFloat32: read_either_order<float>(layout, windows, parts, out); break;
    case Scalar::kFloat64: read_either_order<double>(layout, windows, parts, out); break;
    case Scalar::kLongDouble: read_either_order<long double>(layout, windows, parts, out); break;
  }
}

inline void read(const SampleLayout& layout, const Windows& windows, Complex* out) {
  read_parts(layout, windows, 2, reinterpret_cast<double*>(out));
}

inline void read_real(const SampleLayout& layout, const Windows& windows, double* out) {
  read_parts(layout, windows, 1, out);
}

}  // namespace dsft::DSFT_VARIANT
