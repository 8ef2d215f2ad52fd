// Iwen's Algorithm 3 and its two random forms, the Monte Carlo variant and GFFT. They differ only
// in these parameters. It is not adaptive, and reads about the sum of s_j times the sum of t_i
// nodes.
//
// For each modulus s_j, a frequency that dominates bucket h of the s_j-point DFT is h mod s_j. Its
// residue mod a small number t_i is that of the entry of the (s_j t_i)-point DFT closest to the
// bucket in value, and the Chinese remainder theorem gives the frequency. The moduli vote, and
// medians give the coefficients. In GFFT they vote by value, on the finer grids, where collisions
// are rare, so one modulus is enough to name a frequency.
#pragma once

#include "dsft/backends/backend.hpp"

namespace dsft {

struct ResidueParameters {
  std::vector<Index> moduli;  // the primes s_j to draw from
  std::vector<int> depths;    // how many of the small numbers each needs to span what is wanted
  std::vector<Index> smalls;  // t_i: primes or their powers, with no factor in common
  Index draws = 0;            // all the moduli, or this many at random
  Index votes = 0;            // that a frequency needs
  bool is_gfft = false;       // the largest t_i then come first
};

class ResidueBackend final : public Backend {
 public:
  explicit ResidueBackend(ResidueParameters parameters) : parameters_(std::move(parameters)) {}

  Terms run(Context& context, Sampler& sampler, Index sparsity, Random& random,
            bool& ran_out) const override;

 private:
  ResidueParameters parameters_;
};

}  // namespace dsft
