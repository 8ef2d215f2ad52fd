// The inner loops, built once per instruction set and chosen at run time.
//
// Only plain structs and pointers cross this border. A kernel must not call an inline function
// that the rest of the engine shares: the linker could keep its AVX copy for everyone.
#pragma once

#include <string>
#include <vector>

#include "dsft/core/modular.hpp"
#include "dsft/core/types.hpp"

namespace dsft {

/// Rows are padded to this many complex numbers, the widest vector.
inline constexpr int kPack = 4;

/// The buckets that one bin reaches in a round.
inline constexpr int kFootprint = 8;

/// A bin lies between this bucket of its footprint and the next.
inline constexpr Index kLeftOfBin = kFootprint / 2 - 1;

enum class Scalar : std::uint8_t {
  kBool,
  kInt8,
  kUInt8,
  kInt16,
  kUInt16,
  kInt32,
  kUInt32,
  kInt64,
  kUInt64,
  kFloat16,
  kFloat32,
  kFloat64,
  kLongDouble,
};

/// Samples in memory. Strides are in bytes, and nothing need be aligned.
struct SampleLayout {
  const char* first = nullptr;
  Index length = 0;
  Index stride = 0;
  Scalar scalar = Scalar::kFloat64;
  bool is_complex = false;  // the imaginary part follows the real one
  bool swapped = false;
};

/// `count` runs of `width` samples, each from a start in [0, N) and wrapping at N.
struct Windows {
  const Index* starts = nullptr;
  Index count = 0;
  Index width = 0;
  Index upcoming = 0;  // further starts in the array that will be asked for next
};

/// One polynomial on [-1, 1] for each of `stride` columns, highest power first.
/// `terms` is even and `stride` a multiple of 8.
struct PolynomialTable {
  const double* coefficients = nullptr;
  int terms = 0;
  int stride = 0;
};

struct FftStage {
  int radix = 0;
  Index span = 0;                     // rows between the inputs of a butterfly
  const Complex* twiddles = nullptr;  // [span][radix - 1]
};

/// A DFT of smooth length. It leaves frequency f in row `rows[f]`.
struct FftTable {
  Index length = 0;
  const FftStage* stages = nullptr;
  int stage_count = 0;
  const Index* rows = nullptr;
};

/// A DFT of prime length as a cyclic convolution (Rader).
struct RaderTable {
  Index prime = 0;
  FftTable fft;
  const Index* powers = nullptr;      // of a primitive root
  const Complex* spectrum = nullptr;  // of the roots of unity, in the FFT's row order
};

/// `count` strips of `width` columns.
struct Strips {
  Index width = 0;
  Index row_stride = 0;
  Index count = 1;
  Index stride = 0;
};

/// Between the two steps of a long DFT: a strip of columns is twiddled, and stored as rows.
struct StripJob {
  const Complex* strip = nullptr;  // [row][width]
  const Index* rows = nullptr;     // [frequency]: its row
  Index frequencies = 0;
  Index width = 0;
  Index columns = 0;                      // those of the width that are in use
  const Complex* by_frequency = nullptr;  // the twiddles of the first column
  const Complex* by_column = nullptr;     // [frequency][width]: those of the others, over it
  Complex* out = nullptr;                 // [column][frequency]
};

/// Phase d of frequency f = first + offsets[i] is the sum, over 2 kPack terms q, of weights[q]
/// i^(q d) z^q u^d, turned by curvature f^2. Each of z and u is that of `first` times that of the
/// offset.
struct ChirpJob {
  Index first = 0;
  const Index* offsets = nullptr;
  Index count = 0;
  Wide curvature = 0;
  const Complex* of_first = nullptr;  // z and u
  const Complex* z = nullptr;         // [offset]
  const Complex* u = nullptr;         // [offset]
  const Complex* weights = nullptr;
  Complex* spectrum = nullptr;  // [frequency][phase]
  Complex* turns = nullptr;     // [frequency]: back over kPack phases
};

/// Row r of the copy is row `order[r]` of the original, or row r if there is no order.
struct CopyJob {
  const Complex* from = nullptr;
  Index from_stride = 0;
  const Index* order = nullptr;
  Complex* to = nullptr;
  Index to_stride = 0;
  Index rows = 0;
  Index columns = 0;
  Index ahead = 0;  // rows to prefetch
};

/// out[column][row] += the dot product of a row and a column, each of `depth` doubles. `rows` is a
/// multiple of kPack, and `depth` of 8.
struct DotJob {
  const double* by_row = nullptr;
  Index rows = 0;
  const double* by_column = nullptr;
  Index columns = 0;
  Index depth = 0;
  double* out = nullptr;
};

struct Sizes {
  double energy = 0;
  double size = 0;     // the sum of |real| + |imag|
  double loudest = 0;  // power
};

/// A block of the filter bank's work: `rows` x `lanes` windows, which must fill whole packs.
/// The nodes of a row share their fraction; `lanes` is 1 or a multiple of kPack.
struct FilterJob {
  PolynomialTable weights;
  int taps = 0;
  FftTable bands;
  Index rows = 0;
  int lanes = 0;
  const double* fractions = nullptr;  // [row]: the node's distance past tap (taps - 1) / 2
  double scale = 1;
  const Complex* samples = nullptr;       // [row][lane][tap]
  const std::uintptr_t* ahead = nullptr;  // [row][lane]: windows to fetch meanwhile
  std::uintptr_t ahead_stride = 0;        // between their samples
  Complex* scratch = nullptr;             // (rows * lanes + kPack) * bands + kPack * weights.stride
};

/// A round's buckets: a ring of `count`, each with one value per shift.
struct BucketRing {
  void* values = nullptr;  // Complex, or Single
  bool is_single = false;
  Index count = 0;
  int shifts = 0;
  Ratio position;                 // times k: where on the ring bin k lies
  const Ratio* phases = nullptr;  // [shift], times k: the phase of bin k
  PolynomialTable gains;
  double share_per_shift = 0;    // 1 / shifts
  double share_per_freedom = 0;  // 1 / (shifts - 1)
};

/// What the two buckets around a bin hold of it.
struct Probe {
  double mean_real = 0;
  double mean_imag = 0;
  double scatter = 0;  // the variance of one shift about the mean
  double left = 0;     // the weights that the two buckets got
  double right = 0;
};

/// One bucket and its neighbours, as means over the shifts.
struct Peak {
  double power = 0;
  double power_squared = 0;
  double left = 0;  // the real part of the neighbour times this bucket's conjugate
  double right = 0;
};

/// The blocks of kPack buckets, from `begin` to `end`, whose stamp is at least `since`.
struct ChangedBlocks {
  const std::uint32_t* stamps = nullptr;
  std::uint32_t since = 0;
  Index begin = 0;
  Index end = 0;
};

inline constexpr int kMostRungs = 12;
inline constexpr int kMostInBucket = 8;
inline constexpr Index kPronyBatch = 32;

/// A fold's buckets. Each holds a run of `taps` values at each rung of a ladder; a ladder of
/// several rungs has kPack taps. A bin's footprint is its turn over 1 to kPack taps, then its phase
/// one tap before each run.
struct FoldBuckets {
  Complex* values = nullptr;  // [bucket][rung][tap]
  int taps = 0;
  int rungs = 0;
  Ratio by_tap;                     // times k: the turn of bin k from one tap to the next
  const Ratio* by_rung = nullptr;   // [rung], times k: that phase
  const double* heights = nullptr;  // [rung]: in taps, above the first
};

/// Up to kPronyBatch buckets, in each of which `count` bins are sought. The buckets and the bins
/// are padded to a multiple of 2 kPack.
struct PronyJob {
  const Index* buckets = nullptr;
  Index size = 0;
  int count = 0;
  double* misfits = nullptr;      // [bucket]
  double* turns = nullptr;        // [bin][kPronyBatch]: from one tap to the next, in circles
  const Index* bins = nullptr;    // [bin][kPronyBatch]
  double* pivots = nullptr;       // [bucket]: the noise in a value over that in the worst bin
  Complex* values = nullptr;      // [bucket][bin]
  Complex* footprints = nullptr;  // [bucket][bin]
};

/// One run of one level of a record's mean spectra. It reads two bins, and one finer power, past
/// its ends.
struct LevelJob {
  const Complex* bins = nullptr;
  Index count = 0;
  float* powers =
      nullptr;  // floor + weight |fourth difference / 16|^2 + finer_weight (1, 2, 1) finer
  float floor = 0;
  float weight = 0;
  const float* finer = nullptr;  // two for each bin, if any
  float finer_weight = 0;
  Index first_kept = 0;         // 0 or 1: from here every second bin is smoothed
  Complex* smoothed = nullptr;  // by (1, 4, 6, 4, 1) / 16
};

inline constexpr Index kSiftedCells = 256;
inline constexpr Index kSiftedReach = 24;

/// On each side of a cell, from 4 cells away to the reach, some 12 cells must set a bar below it.
/// That is the lesser of their sum times `to_whole` and their quietest three times `to_valley`.
struct SiftJob {
  const float* powers = nullptr;  // with the reach before and after them
  float to_whole = 0;
  float to_valley = 0;
  float least = 0;   // the second is raised to this,
  float deeper = 0;  // but by no more than this factor
};

/// weight (cot(a - b) - i), from the tangents of one a and many b. The slope is its derivative, if
/// a grows by `unit` and the weight by `weight_slope`.
struct PoleJob {
  Complex tangent;
  const double* tangents = nullptr;
  Index count = 0;
  Complex weight;
  Complex weight_slope;
  double unit = 0;
};

/// The kernels that work on Complex or on Single values.
template <class T>
struct KernelsFor {
  /// Writes out[row][band][lane]. Single precision needs more than one lane, and samples in its
  /// range.
  void (*filter)(const FilterJob& job, T* out);

  /// Transforms the strips' columns, in natural order. The scratch space holds table.fft.length + 1
  /// values for each.
  void (*prime_dft)(const RaderTable& table, const Strips& strips, T* data, T* scratch);

  /// The same for a smooth length and one strip, whose input j is in row `table.rows[j]`.
  void (*merge)(const FftTable& table, T* data, Index stride, Index width);
};

struct Kernels {
  const char* name;

  /// Converts windows to complex doubles, one after another.
  void (*read)(const SampleLayout& layout, const Windows& windows, Complex* out);

  /// The same for real samples, to doubles.
  void (*read_real)(const SampleLayout& layout, const Windows& windows, double* out);

  /// Multiplies sample i by a Chebyshev series in 2 u^2 - 1, where u = first + i * step.
  void (*taper)(const double* series, int terms, double first, double step, Index count,
                Complex* samples);

  /// out[i] = exp(2 pi i (first + i) step), for a multiple of kPack values.
  void (*phasors)(Ratio step, Index first, Index count, Complex* out);

  /// out[i] = exp(2 pi i turns[i]), for a multiple of kPack values.
  void (*phasors_at)(const Turns* turns, Index count, Complex* out);

  /// out[i] = exp(2 pi i bins[i] step), for a multiple of kPack bins from 0 on.
  void (*phasors_of)(Ratio step, const Index* bins, Index count, Complex* out);

  /// The same in two parts, for a multiple of 2 kPack bins.
  void (*waves_of)(Ratio step, const Index* bins, Index count, double* cosines, double* sines);

  /// The parts of exp(2 pi i (frequency times[i] + circles)), for a multiple of 2 kPack times.
  void (*waves_at)(double frequency, double circles, const double* times, Index count,
                   double* cosines, double* sines);

  void (*dot_rows)(const DotJob& job);

  /// Turns the first and third of four rows into two each: times `reals`, and times `imags`.
  void (*weigh_waves)(const double* reals, const double* imags, Index count, double* waves);

  void (*sizes_of)(const Complex* values, Index count, Sizes& out);

  /// Folds a block of 2 * half samples about its middle, into sums and differences times `scale`,
  /// with a row for each part. Returns the scaled energy. `half` is a multiple of 16.
  double (*fold_block)(const double* parts, Index half, bool is_real, double scale, double* even,
                       double* odd);

  /// Transforms each column of `table.length` rows of `width` values, in place.
  void (*fft)(const FftTable& table, Complex* data, Index width);

  /// Transforms each column, multiplies it by `spectrum`, in the table's row order, and transforms
  /// it once more: a cyclic convolution, reversed, in natural order.
  void (*convolve)(const FftTable& table, Complex* data, Index width, const Complex* spectrum);

  /// Multiplies each row by its factor.
  void (*scale_rows)(const Complex* factors, Index rows, Index width, Complex* data);

  /// out[i] = a[i] * b[i]. It may be one of them.
  void (*multiply)(const Complex* a, const Complex* b, Index count, Complex* out);

  void (*copy_rows)(const CopyJob& job);

  void (*turn_strip)(const StripJob& job);

  void (*chirp_spectrum)(const ChirpJob& job);

  /// In each row of kPack phases, phase c becomes the sum over d of phase d times lag c + d. The
  /// first kPack lags are the conjugates of the spectrum's row, and the rest are those times the
  /// row's turn.
  void (*mix_phases)(const Complex* spectrum, const Complex* turns, Index rows, Complex* data);

  /// Turns `count` bins upwards from `low`, and as many downwards from `high`, of the DFT of real
  /// samples in pairs into those of the samples. Bin i has the twiddle `first * steps[i]`.
  void (*untangle)(const Complex& first, const Complex* steps, Index count, Complex* low,
                   Complex* high);

  double (*largest_power)(const Complex* values, Index count);

  void (*binomial_level)(const LevelJob& job);

  /// Lists the cells that are the tallest within three and above their bars, and counts them. It
  /// writes one past the last.
  Index (*sift_cells)(const SiftJob& job, std::int16_t* cells);

  /// `slope` may be null.
  void (*pole_response)(const PoleJob& job, Complex* value, Complex* slope);

  /// Adds each of `count` real rows of `size` values, times its weight.
  void (*add_weighted)(const double* rows, Index count, Index size, const Complex* weights,
                       Complex* out);

  /// The real part of the inner product of a vector with each of `count` others.
  void (*real_products)(const Complex* vector, const Complex* others, Index count, Index size,
                        double* out);

  /// Adds `sign` times the inner products of a multiple of kPack rows to the lower half of a
  /// square. Their size is a multiple of 2 kPack.
  void (*add_products)(const double* rows, Index count, Index size, double sign, double* square);

  KernelsFor<Complex> in_double;
  KernelsFor<Single> in_single;

  /// Writes bin k's footprint: kFootprint gains, then one phase per shift. Returns its first
  /// bucket.
  Index (*place)(const BucketRing& ring, Index k, double* footprint);

  /// Takes `value` times a footprint out of the ring; with `twin`, its mirror image as well.
  void (*subtract)(const BucketRing& ring, Index first, const double* footprint,
                   const Complex& value, bool twin);

  void (*probe)(const BucketRing& ring, Index first, const double* footprint, Probe& out);

  void (*inspect)(const BucketRing& ring, Index bucket, Peak& out);

  /// How far the bucket turns from the first shift to each, in circles, less what bin k would.
  void (*angles)(const BucketRing& ring, Index bucket, Index k, double* out);

  /// power[m] = the mean of |value|^2 over the shifts.
  void (*bucket_power)(const BucketRing& ring, const ChangedBlocks& blocks, double* power);

  /// Counts the local maxima of `power` above their band's threshold, and lists them unless
  /// `peaks` is null. It reads one value past either end, and writes one past the last peak.
  Index (*list_peaks)(const double* power, const ChangedBlocks& blocks, const double* thresholds,
                      int bands, Index* peaks);

  /// For each column of power[rows][bands]: its sum, the sum of 1 / (power + tiny), its maximum.
  void (*band_sums)(const double* power, Index rows, int bands, double tiny, double* sums,
                    double* inverse_sums, double* peaks);

  /// Writes each column's polynomial at x.
  void (*evaluate)(const PolynomialTable& table, double x, double* out);

  /// Takes a wave of this size, or the conjugate of that, out of a bucket, and returns the mean
  /// power that is left. Both are padded to kPack shifts, the bucket with zeros.
  double (*subtract_wave)(Complex* values, const Complex* wave, Index shifts, const Complex& size,
                          bool is_mirrored);

  /// Finds the size that leaves least, and returns the variance of one shift about it.
  double (*fit_wave)(const Complex* values, const Complex* wave, Index shifts, Complex& size);

  /// Of a multiple of kPack values.
  void (*angles_of)(const Complex* values, Index count, Turns* out);

  /// Writes the footprints of a multiple of 2 kPack bins.
  void (*place_in_fold)(const FoldBuckets& fold, const Index* bins, Index count,
                        Complex* footprints);

  /// Takes a value times a footprint out of a bucket; with `twin`, its conjugate as well. Returns
  /// the energy that is left there.
  double (*subtract_in_fold)(const FoldBuckets& fold, Index bucket, const Complex* footprint,
                             double real, double imag, bool twin);

  /// The inner product of a footprint and a bucket.
  void (*probe_in_fold)(const FoldBuckets& fold, Index bucket, const Complex* footprint,
                        Complex& out);

  /// Those of the first buckets, a multiple of kPack.
  void (*fold_energies)(const FoldBuckets& fold, Index count, double* out);

  /// Finds the turns. A bucket's misfit comes in as the power of noise that a value may have, and
  /// becomes infinite if it needs more.
  void (*find_turns)(const FoldBuckets& fold, const PronyJob& job);

  /// Fits the bins by least squares. A misfit is the energy of what is left.
  void (*fit_bins)(const FoldBuckets& fold, const PronyJob& job);
};

template <class T>
const KernelsFor<T>& kernels_for(const Kernels& kernels) {
  if constexpr (sizeof(T) == sizeof(Complex)) {
    return kernels.in_double;
  } else {
    return kernels.in_single;
  }
}

/// The variants that this CPU can run, fastest first.
std::vector<const Kernels*> supported_kernels();

/// The variant of that name, or the fastest for an empty one. Throws std::invalid_argument.
const Kernels& select_kernels(const std::string& name = "");

}  // namespace dsft
