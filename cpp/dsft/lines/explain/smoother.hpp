// A smooth function from noisy values, and how well its past predicts each of them.
//
// Either the function or its slope takes a random walk. Kalman's filter gives the likelihood of
// each speed of walk, and the likeliest is used.
#pragma once

#include <vector>

namespace dsft::lines {

/// The variances that each step adds.
struct Walk {
  double level = 0;
  double slope = 0;
};

struct Series {
  std::vector<double> values;
  std::vector<double> weights;  // 1 over each one's variance; 0 if it says nothing
  bool is_angle = false;        // else the variances are known only to be no smaller
};

struct Prediction {
  Walk walk;
  double score = 0;  // minus the log-likelihood
  double scale = 1;  // by which all variances are larger
};

Prediction best_prediction(const Series& series);

struct Smooth {
  std::vector<double> values;
  double gain = 0;  // the share of a value's noise that is left in it
  double last_variance = 0;
};

Smooth smoothed(const Series& series, Walk walk);

}  // namespace dsft::lines
