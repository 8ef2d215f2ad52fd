// The means of one run.
#pragma once

#include <functional>

#include "dsft/core/team.hpp"
#include "dsft/core/workspace.hpp"
#include "dsft/kernels/kernels.hpp"

namespace dsft {

struct Context {
  const Kernels& kernels;
  Workspace& workspace;
  Team& team;
  Index samples_read = 0;

  /// Hears what share of a pass is done, from 0 to 1.
  std::function<void(double)> on_progress = nullptr;

  void tell(double share) const {
    if (on_progress) on_progress(share);
  }
};

/// Values in one task of a Team: enough to outweigh handing it over.
inline constexpr Index kTaskValues = Index{1} << 13;

/// Less work than this does not repay starting threads.
inline constexpr Index kSharedValues = Index{1} << 14;

}  // namespace dsft
