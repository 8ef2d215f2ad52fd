// A round over any number of axes: its buckets, their measure, and the search for bins in them.
// A real signal has all its buckets, and a bin is subtracted there with its twin.
#pragma once

#include "dsft/core/buffer.hpp"
#include "dsft/peel/coset/coset_shape.hpp"
#include "dsft/peel/coset/cosets.hpp"
#include "dsft/peel/hash.hpp"
#include "dsft/source/field.hpp"

namespace dsft {

RoundShape shape_of(const CosetShape& cosets, const Field& field);

class CosetRound final : public Round {
 public:
  /// The noise's energy is taken for no more than `most_noise`. Throws NonFiniteSample.
  void sample(SamplingOf<Field>& sampling, const CosetShape& plan, const RoundShape& shape,
              const Subgroups& subgroups, const Reach& reach, double most_noise);

  /// Its first search adds these. They stay unconfirmed until only rounding is left, or a round
  /// confirms them.
  void suggest(std::vector<Tone> tones) { suggested_ = std::move(tones); }

  void take_out(Context& context, const Bins& bins, Index first_slot) override;
  void search(Context& context, Bins& bins, double least_size) override;
  void measure(Context& context) override;
  [[nodiscard]] double hidden_bins(double least_power) const override;
  [[nodiscard]] Reading read(Index slot) const override;
  void mark_news(Query* first, Query* last, bool if_loud) const override;
  void correct(Index slot, Complex change, bool twin, Time now) override;
  void prefetch(Index slot) const override { __builtin_prefetch(bucket(places_[slot].bucket), 1); }

  [[nodiscard]] Index bytes() const;

 private:
  /// Where a bin lies.
  struct Place {
    Index bucket = 0;  // the nearest
    Index mirror = 0;  // that of its twin
    double gain = 1;   // there
  };

  /// How it spreads along a line under a window.
  struct Spread {
    Index nearest = 0;
    Index first = 0;
    std::array<double, kFootprint> gains{};
  };

  /// What a bucket holds of a bin.
  struct Fitted {
    Complex value;
    double scatter = 0;  // the variance of one shift about it
  };

  [[nodiscard]] Complex* bucket(Index at) const { return &values_[at * columns_]; }
  [[nodiscard]] Complex* phasors(Index slot) const { return &phasors_[slot * columns_]; }
  [[nodiscard]] bool is_peak(Index at, double power) const;
  template <class TurnsAt>
  void locate(Index slot, const TurnsAt& turns_at);
  void reserve_slots(Index count, Index kept);
  void work_out(Index slot);
  template <class Visit>
  void for_each_bucket(Index slot, int lines, const Place& place, const Visit& visit) const;
  void occupy(Index slot, const Bin& bin, Time now);
  void subtract(Index at, const Complex* wave, Complex value, bool is_mirrored, Time now);
  [[nodiscard]] Fitted fit(Index slot) const;
  void place_bin(Index slot, Index k);
  void add_suggested(Bins& bins);
  void try_bucket(Bins& bins, Index at, double misfit_allowed);

  const Kernels* kernels_ = nullptr;
  Field* field_ = nullptr;
  CosetShape plan_;
  Index columns_ = 0;
  std::vector<Generator> generators_;
  std::vector<Ratio> steps_;  // [generator][axis]
  Cosets cosets_;
  double most_noise_ = 0;      // in a value
  double tallest_noise_ = 0;   // over its mean
  double misfit_allowed_ = 0;  // relative to its power, for a bin to fit a bucket
  Time last_change_ = 0;
  Time measured_ = 0;
  Time searched_ = 0;

  Buffer<Complex> values_;                    // [bucket][column]
  Buffer<double> powers_;                     // [bucket]: the mean over the shifts
  Buffer<Time> stamps_;                       // [bucket]
  Buffer<std::uint8_t> crowds_;               // [bucket]: its bins that still have errors
  Buffer<Place> places_;                      // [slot]
  Buffer<Complex> phasors_;                   // [slot][column]
  Buffer<Spread> spreads_;                    // [slot][line]
  std::array<double, kMostLines> offsets_{};  // from the nearest buckets, of the bin last located
  std::vector<Turns> phases_;                 // [column]
  Shape named_;
  std::vector<Tone> suggested_;
};

}  // namespace dsft
