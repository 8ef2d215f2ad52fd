// What a line is that no one mode explains: modes after all, a carrier, or resonances.
#pragma once

#include "dsft/lines/choose/case.hpp"

namespace dsft::lines {

/// Lines that are independent beat. Neighbouring entries that do not are the places of one
/// oscillator, and become one.
void gather(Docket& docket);

/// Lists what an entry turns out to be. It is no longer among the docket's.
void choose(Docket& docket, const Entry& entry);

/// The same for all that lies around zero or, in a short record, anywhere. Zero is a frequency like
/// any other, and only here is it said what is offset, what is trend and what is a line.
void choose_at_zero(Docket& docket);

/// Gives a line the frequency, the phase and the course of a carrier.
void follow(const Carrier& carrier, Line& line);

}  // namespace dsft::lines
