// One variant of the kernels. The build compiles this file once per instruction set.
#include "dsft/kernels/buckets.hpp"
#include "dsft/kernels/fft.hpp"
#include "dsft/kernels/filter.hpp"
#include "dsft/kernels/long_fft.hpp"
#include "dsft/kernels/peaks.hpp"
#include "dsft/kernels/phasors.hpp"
#include "dsft/kernels/prony.hpp"
#include "dsft/kernels/rader.hpp"
#include "dsft/kernels/read.hpp"
#include "dsft/kernels/spectra.hpp"
#include "dsft/kernels/sums.hpp"
#include "dsft/kernels/taper.hpp"
#include "dsft/kernels/waves.hpp"

namespace dsft {
namespace DSFT_VARIANT {

constexpr Kernels table() noexcept {
  Kernels kernels{};
  kernels.name = DSFT_VARIANT_NAME;
  kernels.read = read;
  kernels.read_real = read_real;
  kernels.taper = taper;
  kernels.phasors = phasors;
  kernels.phasors_at = phasors_at;
  kernels.phasors_of = phasors_of;
  kernels.waves_of = waves_of;
  kernels.waves_at = waves_at;
  kernels.dot_rows = dot_rows;
  kernels.weigh_waves = weigh_waves;
  kernels.sizes_of = sizes_of;
  kernels.fold_block = fold_block;
  kernels.fft = fft;
  kernels.convolve = convolve;
  kernels.scale_rows = scale_rows;
  kernels.multiply = multiply;
  kernels.copy_rows = copy_rows;
  kernels.turn_strip = turn_strip;
  kernels.chirp_spectrum = chirp_spectrum;
  kernels.mix_phases = mix_phases;
  kernels.untangle = untangle;
  kernels.largest_power = largest_power;
  kernels.binomial_level = binomial_level;
  kernels.sift_cells = sift_cells;
  kernels.pole_response = pole_response;
  kernels.add_weighted = add_weighted;
  kernels.real_products = real_products;
  kernels.add_products = add_products;
  kernels.in_double = {filter, prime_dft, merge};
  kernels.in_single = {filter, prime_dft, merge};
  kernels.place = place;
  kernels.subtract = subtract;
  kernels.probe = probe;
  kernels.inspect = inspect;
  kernels.angles = angles;
  kernels.bucket_power = bucket_power;
  kernels.list_peaks = list_peaks;
  kernels.band_sums = band_sums;
  kernels.evaluate = evaluate_table;
  kernels.subtract_wave = subtract_wave;
  kernels.fit_wave = fit_wave;
  kernels.angles_of = angles_of;
  kernels.place_in_fold = place_in_fold;
  kernels.subtract_in_fold = subtract_in_fold;
  kernels.probe_in_fold = probe_in_fold;
  kernels.fold_energies = fold_energies;
  kernels.find_turns = find_turns;
  kernels.fit_bins = fit_bins;

  return kernels;
}

}  // namespace DSFT_VARIANT

extern const Kernels DSFT_VARIANT_TABLE;
const Kernels DSFT_VARIANT_TABLE = DSFT_VARIANT::table();

}  // namespace dsft
