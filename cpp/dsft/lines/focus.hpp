// The steady and ringing lines of a survey: in each channel that stands out, the fewest modes that
// leave only noise.
#pragma once

#include "dsft/lines/find.hpp"
#include "dsft/survey/survey.hpp"

namespace dsft {

/// What the modes leave in each channel of a survey.
struct Leftover {
  Span channels;
  std::vector<float> power;
  std::vector<float> floor;
  std::vector<Index> raised;  // the channels that are not noise, strongest first

  [[nodiscard]] double power_at(Index channel) const { return power[channel - channels.first]; }
  [[nodiscard]] double floor_at(Index channel) const { return floor[channel - channels.first]; }
};

/// The channels that a search needs.
Span channels_for(const Survey& survey, const Search& search);

/// Fits the modes again and adds to them. If the request has hints, only their channels get modes.
Leftover focus(Context& context, const Survey& survey, const Search& search,
               const LineRequest& request, std::vector<Mode>& modes);

}  // namespace dsft
