#include "dsft/core/spectrum.hpp"

#include <algorithm>
#include <numeric>

#include "dsft/core/bit_cast.hpp"

namespace dsft {

namespace {

constexpr Index kFewTones = 12;

/// The bits of a positive number rise with it.
Index key_of(const Tone& tone) { return bit_cast<Index>(power_of(tone.value)) & kUnlimited; }

/// Deals the tones into as many piles by their powers, or by their indices if those are equal.
void deal(Tone* tones, Index count, Tone* spare, Index* ends) {
  if (count <= kFewTones) {
    for (Tone* next = tones + 1; next < tones + count; ++next) {
      for (Tone* at = next; at > tones && RanksBefore()(at[0], at[-1]); --at)
        std::swap(at[0], at[-1]);
    }
    return;
  }
  const bool are_equal = std::all_of(
      tones, tones + count, [&](const Tone& tone) { return key_of(tone) == key_of(*tones); });
  const auto place_of = [=](const Tone& tone) { return are_equal ? tone.index : -key_of(tone); };
  Index first = kUnlimited;
  Index last = -kUnlimited;
  for (Index i = 0; i < count; ++i) {
    first = std::min(first, place_of(tones[i]));
    last = std::max(last, place_of(tones[i]));
  }
  if (first == last) return;
  int shift = 0;
  while ((last - first) >> shift >= count) ++shift;
  std::fill_n(ends, count, 0);
  for (Index i = 0; i < count; ++i) ++ends[(place_of(tones[i]) - first) >> shift];
  std::exclusive_scan(ends, ends + count, ends, Index{0});
  std::copy_n(tones, count, spare);
  for (Index i = 0; i < count; ++i) tones[ends[(place_of(spare[i]) - first) >> shift]++] = spare[i];
  std::vector<std::pair<Index, Index>> large;
  for (Index pile = 0, start = 0; start < count; start = ends[pile++]) {
    if (ends[pile] - start > kFewTones) {
      large.emplace_back(start, ends[pile] - start);
    } else if (ends[pile] - start > 1) {
      deal(tones + start, ends[pile] - start, nullptr, nullptr);
    }
  }
  for (const auto& [start, size] : large) deal(tones + start, size, spare, ends);
}

}  // namespace

void sort_by_rank(std::vector<Tone>& tones) {
  std::vector<Tone> spare(tones.size());
  std::vector<Index> ends(tones.size());
  deal(tones.data(), static_cast<Index>(tones.size()), spare.data(), ends.data());
}

}  // namespace dsft
