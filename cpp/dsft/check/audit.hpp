// A second opinion, from single samples at random places and at both ends. Evenly spaced windows
// can beat against a periodic signal, and a few of them can miss a short event; these cannot.
#pragma once

#include "dsft/check/model.hpp"
#include "dsft/core/random.hpp"
#include "dsft/kernels/context.hpp"
#include "dsft/source/field.hpp"
#include "dsft/source/source.hpp"

namespace dsft {

/// What a model leaves of the places.
struct Audit {
  double blind_spot = 1;  // the largest share of the samples that they miss in 1 run of 100
  double energy = 0;      // the mean power, without the ends
  double size = 0;        // the mean size, likewise
  double loudest = 0;     // power, likewise
  double loudest_end = 0;

  /// No bin exceeds the mean size of the samples, which the places may have understated.
  [[nodiscard]] double most_in_a_bin() const {
    return 2 * size + blind_spot * std::sqrt(std::max(loudest, loudest_end));
  }

  /// Whether a search of this many windows, which expects that energy, has seen the same signal.
  [[nodiscard]] bool agrees(double allowed_energy, Index windows) const;
};

/// The samples that an audit takes of a search's budget.
Index audit_samples(Index max_samples);

/// Reads up to `max_samples`. Throws NonFiniteSample.
Audit audit(Context& context, Source& source, const Model& model, Index max_samples,
            Random& random);

/// The same, where the ends are the first and the last corner.
Audit audit(Context& context, Field& field, const Model& model, Index max_samples, Random& random);

/// For models that are not bins: places that are independent, with the ends last.
std::vector<Index> audit_places(const Source& source, Index max_samples, Random& random);

/// The samples there, times `scale`, and counted. Throws NonFiniteSample.
std::vector<Complex> read_places(Context& context, Source& source, const std::vector<Index>& places,
                                 double scale);

/// From what a model leaves at the places of `audit_places`.
Audit audit_of(const Kernels& kernels, const std::vector<Complex>& left);

}  // namespace dsft
