// From a model of the signal to the result that a user gets, for every sparse method.
#pragma once

#include "dsft/check/audit.hpp"

namespace dsft {

struct Findings {
  Model model;
  double hidden_limit = kInfinity;  // no bin outside the model is larger
  double rounding = 0;              // smaller bins are not returned
  double rtol = kInfinity;          // nor those with a larger relative error
  Stop stop = Stop::kConverged;     // kOnlyZeros and kUneven ask for a full pass
  bool needs_pass = false;          // its values are too rough without one
  Audit audit;
  bool failed_audit = false;
};

/// Audits the model, unless the search was so short of samples that it has no figures.
/// `Samples` is Source or Field.
template <class Samples>
void add_audit(Context& context, Samples& source, const Request& request, Findings& findings,
               Random random);

/// Verifies where asked or in doubt, picks the largest bins and works out the figures.
template <class Samples>
Spectrum report(Context& context, Samples& source, const Request& request, Findings findings);

}  // namespace dsft
