#include "dsft/lines/choose/traits.hpp"

#include "dsft/lines/line.hpp"
#include "dsft/lines/statistics.hpp"

namespace dsft::lines {

std::pair<double, double> peak_and_mean(const Course& course) {
  double peak = 0;
  for (const Complex size : course.sizes) peak = std::max(peak, power_of(size));
  return {peak, energy_of(course.sizes) / static_cast<double>(course.sizes.size())};
}

double onset_of(const Course& course) {
  const double peak = peak_and_mean(course).first;
  const Values& sizes = course.sizes;
  Index step = 0;
  while (power_of(sizes[step]) < peak / 4) ++step;
  const Index half = (static_cast<Index>(sizes.size()) - step) / 2;
  const bool was_quiet = step > 1 && energy_of(sizes.data(), step - 1) <
                                         kUnsteadyShare * peak * static_cast<double>(step);
  const bool dies = 1.5 * energy_of(&sizes[step + half], half) < energy_of(&sizes[step], half);
  return was_quiet && dies ? static_cast<double>(step) * course.step : 0;
}

bool is_struck_again(const Course& course) {
  double rises = 0;  // squared, as the falls are
  double falls = 0;
  double leap = 0;
  double highest = 0;
  double size = 0;
  for (std::size_t j = 1; j + 1 < course.sizes.size(); ++j) {
    const double change = std::sqrt(power_of(course.sizes[j])) - size;
    size += change;
    (change > 0 ? rises : falls) += square(change);
    leap = change > 0 ? leap + square(change) : 0;
    highest = std::max(highest, leap);
  }
  // The more leaps there are, the less can chance make them steeper than the falls.
  const double chance = std::min(0.5, 2 * std::sqrt(highest / (rises + 1e-300)));
  return rises - highest >
         std::max((1 + chance) * (falls + square(size)), kUnsteadyShare * highest);
}

bool is_on_throughout(const Course& course) {
  const double least = kMinorShare * peak_and_mean(course).second;
  const auto is_off = [&](Complex size) { return power_of(size) < least; };
  return static_cast<double>(std::count_if(course.sizes.begin(), course.sizes.end(), is_off)) *
             course.step <
         kMinorShare;
}

bool is_coherent(const Strip& strip, const Frequency& frequency) {
  const Complex step = std::polar(1.0, 2 * kPi * (Frequency{strip.centre(), 0} - frequency) /
                                           static_cast<double>(strip.size()));
  Complex turn = 1;
  Complex sum;
  for (const Complex sample : strip.samples) {
    sum += std::sqrt(power_of(sample)) * times(sample, turn);
    turn = times(turn, step);
  }
  return std::abs(sum) > (1 - kMinorShare / 2) * energy_of(strip.samples);
}

double beats_in(const Strip& strip) {
  const auto count = static_cast<double>(strip.size());
  const double mean = energy_of(strip.samples) / count;
  double variance = 0;
  for (const Complex sample : strip.samples) variance += square(power_of(sample) - mean) / count;
  return variance / square(mean) - 2 * strip.noise / mean;
}

}  // namespace dsft::lines
