// What the engine's tests share. main.cpp runs each suite on every variant of the kernels.
#pragma once

#include <stdexcept>
#include <string>
#include <vector>

#include "dsft/core/random.hpp"
#include "dsft/core/spectrum.hpp"
#include "dsft/kernels/context.hpp"

#define CHECK(condition) ::dsft::test::check(condition, #condition, __FILE__, __LINE__)

namespace dsft::test {

inline void check(bool holds, const char* condition, const char* file, int line) {
  if (!holds)
    throw std::logic_error(std::string(file) + ":" + std::to_string(line) + ": " + condition);
}

template <class Error, class Call>
bool throws(const Call& call) {
  try {
    call();
  } catch (const Error&) {
    return true;
  }
  return false;
}

/// exp(2 pi i k j / n), from the C library and a 128-bit division rather than the engine.
inline Complex root(Index k, Index j, Index n) {
  const Wide turn =
      static_cast<Wide>(mod(k, n)) * static_cast<Wide>(mod(j, n)) % static_cast<Wide>(n);
  return std::polar(1.0, 2 * kPi * static_cast<double>(turn) / static_cast<double>(n));
}

inline std::vector<Complex> random_values(Random& random, Index count) {
  std::vector<Complex> values(count);
  for (Complex& value : values) {
    value.real(random.uniform() - 0.5);
    value.imag(random.uniform() - 0.5);
  }
  return values;
}

/// One bin of unit size in each of `count` equal parts of the spectrum.
inline std::vector<Tone> random_tones(Random& random, Index length, Index count) {
  std::vector<Tone> tones;
  for (Index i = 0; i < count; ++i) {
    const Index index = i * (length / count) + random.below(length / count);
    tones.push_back({index, std::polar(1.0, 2 * kPi * random.uniform())});
  }
  return tones;
}

inline std::vector<Complex> synthesize(const std::vector<Tone>& tones, Index length) {
  std::vector<Complex> roots(length);
  for (Index j = 0; j < length; ++j) roots[j] = root(1, j, length);
  std::vector<Complex> samples(length);
  for (const Tone& tone : tones) {
    for (Index j = 0, turn = 0; j < length; ++j, turn = (turn + tone.index) % length) {
      samples[j] += tone.value * roots[turn];
    }
  }
  return samples;
}

/// Whether the spectrum holds these tones and no others.
inline bool matches(const Spectrum& spectrum, const std::vector<Tone>& tones, double tolerance) {
  std::size_t matched = 0;
  for (const Tone& tone : tones) {
    for (const Tone& found : spectrum.tones) {
      if (found.index == tone.index && std::abs(found.value - tone.value) <= tolerance) ++matched;
    }
  }
  return matched == tones.size() && spectrum.tones.size() == tones.size();
}

void arithmetic(Context& context);
void dft(Context& context);
void fields(Context& context);
void filter_bank(Context& context);
void all_lines(Context& context);
void paper(Context& context);
void peeling(Context& context);
void threads(Context& context);

}  // namespace dsft::test
