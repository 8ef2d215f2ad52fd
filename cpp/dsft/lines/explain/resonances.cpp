#include "dsft/lines/explain/resonances.hpp"

#include "dsft/core/sorting.hpp"
#include "dsft/lines/explain/normal.hpp"
#include "dsft/lines/statistics.hpp"

namespace dsft::lines {
namespace {

// A cell is this part of the line's width plus its distance from it.
constexpr double kCellsInWidth = 12;

constexpr std::size_t kMostPoles = 6;

/// Neighbouring bins, over which the spectrum hardly changes.
struct Cell {
  Span bins;
  double place = 0;
  double looks = 0;  // the bins that count
  double sum = 0;    // of their powers
};

struct Pole {
  double height = 0;
  double centre = 0;
  double width = 0;
  double centre_error = 0;
  double width_error = 0;
};

struct Model {
  double floor = 0;
  double slope = 0;  // of its log, over the strip
  std::vector<Pole> poles{};
  double score = HUGE_VAL;
  std::vector<double> powers{};  // of the cells
};

class Whittle {
 public:
  /// Its cells are finest around these poles.
  Whittle(const Kernels& kernels, const Strip& strip, const std::vector<Pole>& foci)
      : kernels_(kernels), strip_(strip), size_(static_cast<double>(strip.size())) {
    for (Index k = 0; k < strip.size();) {
      double reach = HUGE_VAL;
      for (const Pole& pole : foci)
        reach = std::min(reach, pole.width + std::abs(static_cast<double>(k) - pole.centre));
      const Span bins =
          Span{k, k + static_cast<Index>(reach / kCellsInWidth)}.within({0, strip.size() - 1});
      Cell cell{bins, static_cast<double>(bins.first + bins.last) / 2};
      for (; k <= bins.last; ++k) {
        cell.sum += power_of(strip.bins[k]);
        cell.looks += strip.bins[k] == 0.0 ? 0 : 1;
      }
      cells_.push_back(cell);
    }
    count_ = static_cast<Index>(cells_.size());
  }

  /// No few poles do better than a free level for every two cells.
  [[nodiscard]] double least_score() const {
    double score = 0;
    double seen = 0;
    for (Index i = 0; i < count_; i += 2) {
      const auto [power, looks] = mean({i, i + 1});
      score += score_of_noise(looks, power + 1e-300) + 0.25;
      seen += looks;
    }
    return score + score_of_noise(size_ - seen, strip_.noise);
  }

  /// With as many more poles as lower the score.
  [[nodiscard]] Model fitted(Model best) const {
    evaluate(best);
    if (!best.poles.empty()) improve(best);
    while (best.poles.size() < kMostPoles) {
      Model more = best;
      if (!add_pole(more)) break;
      improve(more);
      if (!best.poles.empty() && !(more.score < best.score)) break;
      best = std::move(more);
    }
    return best;
  }

  [[nodiscard]] bool is_too_coarse_for(const Model& model) const {
    return std::any_of(model.poles.begin(), model.poles.end(), [&](const Pole& pole) {
      const Index size = cells_[cell_at(pole.centre)].bins.size();
      return size > 1 && pole.width < static_cast<double>(size);
    });
  }

  [[nodiscard]] std::vector<Hill> hills_of(Model model) const {
    // Lumps of a spectrum that poles cannot have are no lines, unless they stand well apart.
    const double depth = falls_too_steeply_for(model) ? 10 : 2;
    sort_by(model.poles, [](const Pole& pole) { return pole.centre; });
    std::vector<Hill> hills;
    const Pole* tallest = nullptr;  // of the last hill
    for (const Pole& pole : model.poles) {
      const Index valley = tallest == nullptr ? 0 : valley_between(model, *tallest, pole, depth);
      if (valley >= 0) {
        const Index first = cells_[valley].bins.first;
        if (tallest != nullptr) hills.back().bins.last = first - 1;
        hills.push_back({{first, strip_.size() - 1}, {}});
      }
      if (valley >= 0 || pole.height > tallest->height) tallest = &pole;
      const Resonance own{static_cast<double>(strip_.span.first) + pole.centre, pole.width,
                          kPi * pole.height * pole.width, pole.centre_error, pole.width_error};
      Hill& hill = hills.back();
      hill.power += own.power;
      if (own.power > hill.leader.power) hill.leader = own;
    }
    for (Hill& hill : hills) {
      const double floor =
          std::min(model.floor, strip_.noise) * static_cast<double>(hill.bins.size());
      hill.excess =
          std::max(0.0, energy_of(&strip_.bins[hill.bins.first], hill.bins.size()) - floor);
      hill.bins = {strip_.span.first + hill.bins.first, strip_.span.first + hill.bins.last};
      const Resonance& pole = hill.leader;
      for (const Index end : {strip_.span.first, strip_.span.last})
        hill.excess +=
            pole.power / kPi *
            std::atan2(pole.half_width, std::abs(static_cast<double>(end) - pole.centre));
    }
    return hills;
  }

 private:
  [[nodiscard]] std::pair<double, double> mean(Span cells) const {
    cells = cells.within({0, count_ - 1});
    double sum = 0;
    double looks = 0;
    for (Index i = cells.first; i <= cells.last; ++i) {
      sum += cells_[i].sum;
      looks += cells_[i].looks;
    }
    return {sum / std::max(looks, 1.0), looks};
  }

  [[nodiscard]] Index cell_at(double place) const {
    const auto is_below = [&](const Cell& cell) {
      return static_cast<double>(cell.bins.last) + 0.5 < place;
    };
    return std::partition_point(cells_.begin(), cells_.end() - 1, is_below) - cells_.begin();
  }

  /// Half the log of the bins for each of its unknowns.
  [[nodiscard]] double price() const { return 1.5 * std::log(size_); }

  void evaluate(Model& model) const {
    model.powers.resize(count_);
    model.score = price() * static_cast<double>(model.poles.size());
    double seen = 0;
    for (Index i = 0; i < count_; ++i) {
      const Cell& cell = cells_[i];
      double power = model.floor * std::exp(model.slope * (cell.place / size_ - 0.5));
      for (const Pole& pole : model.poles)
        power += pole.height * square(pole.width) /
                 (square(pole.width) + square(cell.place - pole.centre));
      model.powers[i] = power;
      model.score += cell.sum / power + cell.looks * std::log(kPi * power);
      seen += cell.looks;
    }
    model.score += score_of_noise(size_ - seen, strip_.noise);
  }

  /// Where the bins stand highest over the model, at any width.
  bool add_pole(Model& model) const {
    std::vector<double> ratios(count_ + 1);
    std::vector<double> looks(count_ + 1);
    for (Index i = 0; i < count_; ++i) {
      ratios[i + 1] = ratios[i] + cells_[i].sum / model.powers[i];
      looks[i + 1] = looks[i] + cells_[i].looks;
    }
    double most = model.poles.empty() ? 0 : price() / 4;
    Span where;
    for (Index size = 1; 2 * size <= count_; size *= 2) {
      for (Index i = 0; i + size <= count_; i += (size + 3) / 4) {
        const double count = looks[i + size] - looks[i];
        const double ratio = (ratios[i + size] - ratios[i]) / (count + 1e-300);
        if (count * (ratio - 1) <= most) continue;
        if (const double gain = count * (ratio - 1 - std::log(ratio)); gain > most) {
          most = gain;
          where = {i, i + size - 1};
        }
      }
    }
    if (where.size() == 0) return false;
    // Any so far were as wide as they had to be to cover this too.
    for (Pole& pole : model.poles) pole.width *= 0.7;
    const Span bins = cells_[where.first].bins.joined(cells_[where.last].bins);
    model.poles.push_back({mean(where).first, static_cast<double>(bins.first + bins.last) / 2,
                           static_cast<double>(bins.size() + 1) / 4});
    evaluate(model);
    return true;
  }

  /// The slopes of the log of each cell's power, and last its misfit, in units of its noise.
  [[nodiscard]] std::vector<double> columns_of(const Model& model, Index size) const {
    std::vector<double> columns((3 + 3 * model.poles.size()) * size);
    for (Index i = 0; i < count_; ++i) {
      const Cell& cell = cells_[i];
      const double unit = std::sqrt(cell.looks) / model.powers[i];
      double floor = model.powers[i];
      double* column = &columns[2 * size + i];
      for (const Pole& pole : model.poles) {
        const double x = (cell.place - pole.centre) / pole.width;
        const double shape = 1 / (1 + x * x);
        const double own = pole.height * shape;
        floor -= own;
        column[0] = unit * own;
        column[size] = unit * own * 2 * x * shape;
        column[2 * size] = unit * own * 2 * x * x * shape;
        column += 3 * size;
      }
      columns[i] = unit * floor;
      columns[size + i] = unit * floor * (cell.place / size_ - 0.5);
      column[0] = unit * (cell.sum / std::max(cell.looks, 1.0) - model.powers[i]);
    }
    return columns;
  }

  [[nodiscard]] Model moved(Model model, std::vector<double> steps) const {
    for (double& step : steps) step = std::clamp(step, -1.0, 1.0);
    // The noise beside the strip may be the poles' own tails.
    model.floor = std::max(model.floor * std::exp(steps[0]), strip_.noise / 100);
    model.slope = std::clamp(model.slope + steps[1], -5.0, 5.0);
    const double* step = &steps[2];
    for (Pole& pole : model.poles) {
      pole.height *= std::exp(step[0]);
      pole.centre = std::clamp(pole.centre + pole.width * step[1], 0.0, size_ - 1);
      const auto narrowest = static_cast<double>(cells_[cell_at(pole.centre)].bins.size()) / kPi;
      pole.width = std::clamp(pole.width * std::exp(step[2]), narrowest, size_);
      step += 3;
    }
    evaluate(model);
    return model;
  }

  /// By Fisher's scoring, with Marquardt's damping.
  void improve(Model& model) const {
    const auto count = static_cast<Index>(2 + 3 * model.poles.size());
    const Index pairs = ceil_div(count_, 2);
    Normal normal;
    std::vector<double> gradient;
    double damping = kFirstDamping;
    for (int steps = 0; steps < 24; ++steps) {
      if (gradient.empty()) {
        const std::vector<double> parts = columns_of(model, 2 * pairs);
        const auto* columns = reinterpret_cast<const Complex*>(parts.data());
        normal.form(kernels_, columns, count, pairs);
        gradient.resize(count);
        kernels_.real_products(columns + count * pairs, columns, count, pairs, gradient.data());
      }
      normal.factor(damping);
      std::vector<double> step = gradient;
      normal.solve(step);
      Model next = moved(model, step);
      const double gain = model.score - next.score;
      damping = gain > 0 ? std::max(kFirstDamping, damping / 10) : damping * 30;
      if (gain > 0) {
        model = std::move(next);
        gradient.clear();
      }
      if (std::abs(gain) < 0.1) break;
    }
    normal.factor(square(kFirstDamping));
    std::vector<double> scratch(count);
    Index next = 3;
    for (Pole& pole : model.poles) {
      pole.centre_error = pole.width * std::sqrt(2.0) * normal.error(next, scratch);
      pole.width_error = pole.width * std::sqrt(2.0) * normal.error(next + 1, scratch);
      next += 3;
    }
  }

  [[nodiscard]] bool falls_too_steeply_for(const Model& model) const {
    constexpr Index kRun = 4;
    for (Index first = 0; first < count_; first += kRun) {
      double ratios = 0;
      double looks = 1e-300;
      for (Index i = first; i < std::min(first + kRun, count_); ++i) {
        ratios += cells_[i].sum / model.powers[i];
        looks += cells_[i].looks;
      }
      if (significance(looks / ratios / 1.5, looks, 1e6) > needed_significance(1)) return true;
    }
    return false;
  }

  /// The lowest cell between two poles, if the bins themselves show a valley there; else -1.
  [[nodiscard]] Index valley_between(const Model& model, const Pole& a, const Pole& b,
                                     double depth) const {
    const Index first = cell_at(a.centre);
    const Index last = cell_at(b.centre);
    const auto powers = model.powers.begin();
    const Index lowest = std::min_element(powers + first, powers + last + 1) - powers;
    if (depth * powers[lowest] > std::min(powers[first], powers[last])) return -1;
    const auto valley = mean(Span::around(lowest, (last - first) / 5));
    const auto stands = [&](const Pole& pole) {
      const auto [high, looks] =
          mean({cell_at(pole.centre - pole.width), cell_at(pole.centre + pole.width)});
      return significance(high / valley.first, looks, valley.second) > kSigmas;
    };
    return stands(a) && stands(b) ? lowest : -1;
  }

  const Kernels& kernels_;
  const Strip& strip_;
  double size_;
  std::vector<Cell> cells_;
  Index count_ = 0;
};

}  // namespace

Resonances fit_resonances(const Kernels& kernels, const Strip& strip, const Line& line,
                          double rival) {
  const Whittle rough(kernels, strip,
                      {{0, line.frequency - Frequency{strip.span.first, 0}, line.width}});
  if (rough.least_score() > rival) return {};
  Model model = rough.fitted({strip.noise});
  if (model.poles.empty()) return {};
  if (!rough.is_too_coarse_for(model)) return {model.score, rough.hills_of(model)};
  const Whittle fine(kernels, strip, model.poles);
  model = fine.fitted(model);
  return {model.score, fine.hills_of(model)};
}

}  // namespace dsft::lines
