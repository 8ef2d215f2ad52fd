#include "dsft/lines/report/refine.hpp"

#include "dsft/lines/statistics.hpp"

namespace dsft::lines {
namespace {

template <class Test>
double power_of_all(const Lines& lines, const Test& test) {
  double power = 0;
  for (const Line& line : lines) power += test(line) ? line.power() : 0;
  return power;
}

}  // namespace

void refine(Found& found, const CloserLook& closer) {
  Lines coarse;
  for (const Line& line : found.lines) {
    if (!line.is_mode || !closer.covers(Span::around(line.frequency.bin, 0)))
      coarse.push_back(line);
  }
  Lines fine = closer.lines;
  for (Doubt& doubt : found.doubts) {
    const auto is_here = [&](const Line& line) { return doubt.bins.holds(line.frequency.bin); };
    const auto is_wide = [&](const Line& line) { return is_here(line) && !line.is_mode; };
    const auto is_mode = [&](const Line& line) { return is_here(line) && line.is_mode; };
    const double modes = power_of_all(found.lines, is_mode) - power_of_all(coarse, is_mode);
    const double wide = power_of_all(coarse, is_wide);
    const double explained = power_of_all(fine, is_here) - modes;
    double error = 0;
    bool is_all_seen = closer.covers(doubt.bins);
    for (const Line& line : coarse) {
      error = std::hypot(error, is_wide(line) ? 2 * line.amplitude * line.errors.amplitude : 0);
      if (is_wide(line) && line.width > closer.widest) is_all_seen = false;
    }
    const bool is_explained = closer.is_cut_short || is_all_seen ||
                              wide - explained < std::max(kMinorShare * wide, kSigmas * error);
    // Modes that claimed too much left their own error behind.
    if ((is_explained && explained > kUnsteadyShare * wide) || -explained > wide / 2) {
      coarse.erase(std::remove_if(coarse.begin(), coarse.end(), is_wide), coarse.end());
      doubt.unlisted = std::max(doubt.unlisted, is_all_seen                 ? 0
                                                : closer.covers(doubt.bins) ? wide
                                                                            : wide - explained);
    } else if (wide > 0) {
      // The lines are too wide for the closer look, which saw only parts of them.
      fine.erase(std::remove_if(fine.begin(), fine.end(), is_wide), fine.end());
      const double kept = std::sqrt(
          std::clamp(1 - (power_of_all(fine, is_here) - modes) / wide, kUnsteadyShare, 1.0));
      for (Line& line : coarse) line.amplitude *= is_wide(line) ? kept : 1;
    }
    if (!closer.covers(doubt.bins)) continue;
    doubt.steady.clear();
    doubt.unlisted = closer.is_cut_short ? 0 : std::max(0.0, doubt.unlisted - explained);
  }
  found.doubts.insert(found.doubts.end(), closer.doubts.begin(), closer.doubts.end());
  found.lines = std::move(fine);
  found.lines.insert(found.lines.end(), coarse.begin(), coarse.end());
  sort_by_amplitude(found.lines);
  found.steady.insert(found.steady.end(), closer.steady.begin(), closer.steady.end());
  found.wide.insert(found.wide.end(), closer.wide.begin(), closer.wide.end());
  if (closer.offset_error > 0)
    std::tie(found.offset, found.offset_error, found.trend) =
        std::tie(closer.offset, closer.offset_error, closer.trend);
}

}  // namespace dsft::lines
