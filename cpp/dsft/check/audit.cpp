// For bins, the places are all sums of a random row and a random column, modulo N. The model there
// is one small product of matrices, and they catch a fault nearly as independent places would.
#include "dsft/check/audit.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "dsft/core/buffer.hpp"
#include "dsft/core/errors.hpp"

namespace dsft {
namespace {

constexpr Index kRows = 24;
constexpr Index kColumns = 21;
constexpr Index kEnds = 2;

// Sums of the same rows and columns are worth this share of as many independent places.
constexpr double kIndependence = 0.92;
constexpr double kMissedRuns = 0.01;

// Where each place costs a chunk, only so many are read.
constexpr Index kCostlyPlaces = 16;
constexpr Index kCheapOverhead = 4096;

constexpr Index kTonesAtOnce = 64;

// More than this many times the expected energy is no accident, given enough places.
constexpr double kExcess = 1.6;
constexpr double kExcessAtOnePlace = 8;

// Noise does not reach this many times its mean power, and a search that has had this many windows
// for each such multiple has seen loud samples for itself.
constexpr double kLoud = 80;
constexpr double kWindowsPerLoudness = 8;

// Whatever does not end as it began leaves its residual at the ends, so they may be much louder.
constexpr double kEndWeight = 0.01;

Index places_for(const Source& source, Index max_samples) {
  const Index overhead = source.window_overhead();
  const bool is_costly = overhead >= kCheapOverhead && source.length() > kCostlyPlaces * overhead;
  return std::min(is_costly ? kCostlyPlaces : kRows * kColumns, max_samples - kEnds);
}

Audit summarise(const Complex* left, Index places, double independence) {
  Audit audit;
  const auto count = static_cast<double>(places);
  audit.blind_spot = -std::expm1(std::log(kMissedRuns) / (independence * count));
  audit.loudest_end = std::max(power_of(left[places]), power_of(left[places + 1]));
  for (Index i = 0; i < places; ++i) {
    const double power = power_of(left[i]);
    audit.loudest = std::max(audit.loudest, power);
    audit.energy += power;
    audit.size += std::abs(left[i].real()) + std::abs(left[i].imag());
  }
  audit.energy /= count;
  audit.size /= count;
  return audit;
}

/// The model at all sums of rows and columns: out[column][real, imag][row].
class Evaluator {
 public:
  Evaluator(const Kernels& kernels, Index length, bool is_real, const std::vector<Index>& rows,
            const std::vector<Index>& columns)
      : kernels_(kernels),
        parts_(is_real ? 1 : 2),
        rows_(static_cast<Index>(rows.size())),
        columns_(static_cast<Index>(columns.size())),
        out_(rows_ * columns_ * parts_) {
    for (const Index row : rows) steps_.push_back(Ratio::of(row, length));
    for (const Index column : columns) steps_.push_back(Ratio::of(-column, length));
  }

  /// `count` is a multiple of kPack.
  void add(const Index* bins, const Complex* values, Index count, Complex* scratch) {
    Complex* by_column = scratch + rows_ * count;
    for (Index row = 0; row < rows_; ++row) {
      kernels_.phasors_of(steps_[row], bins, count, scratch + row * count);
      kernels_.multiply(scratch + row * count, values, count, scratch + row * count);
    }
    for (Index column = 0; column < columns_; ++column) {
      Complex* phasors = by_column + parts_ * column * count;
      kernels_.phasors_of(steps_[rows_ + column], bins, count, phasors);
      for (Index i = 0; parts_ == 2 && i < count; ++i)
        phasors[count + i] = {-phasors[i].imag(), phasors[i].real()};
    }
    kernels_.dot_rows({reinterpret_cast<double*>(scratch), rows_,
                       reinterpret_cast<double*>(by_column), parts_ * columns_, 2 * count,
                       out_.data()});
  }

  [[nodiscard]] Complex at(Index row, Index column) const {
    const double* value = &out_[parts_ * column * rows_ + row];
    return {value[0], parts_ == 2 ? value[rows_] : 0};
  }

 private:
  const Kernels& kernels_;
  Index parts_;
  Index rows_;
  Index columns_;
  std::vector<Ratio> steps_;
  std::vector<double> out_;
};

struct Scratch final : Workspace::Part {
  Buffer<Complex> phasors;
  [[nodiscard]] Index bytes() const override { return phasors.bytes(); }
};

/// Returns the model at the first and the last sample.
std::array<Complex, kEnds> evaluate(Context& context, const Source& source, const Model& model,
                                    Evaluator& evaluator) {
  const Index length = source.length();
  Complex* scratch =
      context.workspace.part<Scratch>().phasors.reserve((kRows + 2 * kColumns) * kTonesAtOnce);
  const Ratio back = Ratio::of(-1, length);
  std::array<Complex, kEnds> ends{};
  for (auto tone = model.tones.begin(); tone != model.tones.end();) {
    Index bins[kTonesAtOnce] = {};
    Complex values[kTonesAtOnce];
    Index count = 0;
    for (; tone != model.tones.end() && count < kTonesAtOnce; ++tone, ++count) {
      bins[count] = tone->index;
      values[count] = tone->value * model.copies_of(*tone, length);
    }
    count = round_up(count, kPack);
    evaluator.add(bins, values, count, scratch);
    context.kernels.phasors_of(back, bins, count, scratch);
    for (Index i = 0; i < count; ++i) {
      ends[0] += values[i];
      ends[1] += times(values[i], scratch[i]);
    }
  }
  for (Complex& end : ends) end.imag(source.is_real() ? 0 : end.imag());
  return ends;
}

}  // namespace

bool Audit::agrees(double allowed_energy, Index windows) const {
  const double loudness = std::max(kLoud, static_cast<double>(windows) / kWindowsPerLoudness);
  return energy <= std::max(kExcess, kExcessAtOnePlace * std::sqrt(blind_spot)) * allowed_energy &&
         std::max(loudest, kEndWeight * loudest_end) <= loudness * allowed_energy;
}

Index audit_samples(Index max_samples) {
  return std::min(kRows * kColumns + kEnds, max_samples / 8);
}

std::vector<Complex> read_places(Context& context, Source& source, const std::vector<Index>& places,
                                 double scale) {
  const Windows windows{places.data(), static_cast<Index>(places.size()), 1};
  std::vector<Complex> samples(places.size());
  source.read(windows, samples.data());
  context.samples_read += windows.count;
  if (!std::all_of(samples.begin(), samples.end(), is_finite))
    reject_non_finite(windows, samples.data(), source.length());
  for (Complex& sample : samples) sample *= scale;
  return samples;
}

Audit audit(Context& context, Source& source, const Model& model, Index max_samples,
            Random& random) {
  const Index length = source.length();
  const Index count = places_for(source, max_samples);
  if (count < kPack) return {};
  std::vector<Index> rows(std::min(kRows, count / kPack * kPack));
  std::vector<Index> columns(count / rows.size());
  for (Index& row : rows) row = random.below(length);
  for (Index& column : columns) column = random.below(length);
  std::vector<Index> places;
  places.reserve(count + kEnds);
  for (const Index column : columns) {
    for (const Index row : rows) places.push_back(add_mod(row, column, length));
  }
  places.insert(places.end(), {0, length - 1});
  std::vector<Complex> left = read_places(context, source, places, model.scale);

  Evaluator evaluator(context.kernels, length, source.is_real(), rows, columns);
  const std::array<Complex, kEnds> ends = evaluate(context, source, model, evaluator);
  Complex* value = left.data();
  for (Index column = 0; column < static_cast<Index>(columns.size()); ++column) {
    for (Index row = 0; row < static_cast<Index>(rows.size()); ++row)
      *value++ -= evaluator.at(row, column);
  }
  for (const Complex end : ends) *value++ -= end;
  return summarise(left.data(), static_cast<Index>(left.size()) - kEnds,
                   columns.size() > 1 ? kIndependence : 1);
}

std::vector<Index> audit_places(const Source& source, Index max_samples, Random& random) {
  std::vector<Index> places(std::max<Index>(0, places_for(source, max_samples)));
  for (Index& place : places) place = random.below(source.length());
  if (!places.empty()) places.insert(places.end(), {0, source.length() - 1});
  return places;
}

Audit audit_of(const std::vector<Complex>& left) {
  return summarise(left.data(), static_cast<Index>(left.size()) - kEnds, 1);
}

}  // namespace dsft
