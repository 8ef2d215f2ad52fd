// From modes and humps to lines: a hump joins the line that it is the unsteadiness of.
#pragma once

#include "dsft/lines/humps.hpp"
#include "dsft/lines/scan.hpp"
#include "dsft/modes/patch.hpp"

namespace dsft {

struct SeenHump : Hump {
  View view = View::kPlain;
};

/// `humps` come strongest first.
Found describe(Context& context, const Residual& residual, const Search& search, const Scan& scan,
               const std::vector<SeenHump>& humps);

}  // namespace dsft
