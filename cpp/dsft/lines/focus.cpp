#include "dsft/lines/focus.hpp"

#include "dsft/lines/clusters.hpp"
#include "dsft/lines/statistics.hpp"
#include "dsft/survey/unfold.hpp"

namespace dsft {
namespace {

constexpr int kMostRounds = 4;
constexpr std::size_t kMostModes = 10;  // in one channel
constexpr Index kFloorStep = 16;
constexpr Index kFloorChannels = 48;

// Coloured noise can stand this far above the floor on either side of it.
constexpr double kLeastRaise = 1.5;

// Modes this many channels away are fitted in a channel, and those further off only subtracted.
constexpr double kFittedReach = 1.5;

// A mode is tried if it removes this many times what is left in a block, and a decay is kept.
constexpr double kWorthTrying = 10;
constexpr double kWorthADecay = 15;

// Channels down to this share of the last line's power may yet hold a line that outranks it.
constexpr double kContending = 0.3;

class Focus {
 public:
  Focus(Context& context, const Survey& survey, const Search& search, std::vector<Mode>& modes)
      : context_(context),
        survey_(survey),
        search_(search),
        modes_(modes),
        blocks_(static_cast<double>(survey.comb().blocks())) {
    left_.channels = survey.channels();
    left_.power.resize(left_.channels.size());
    left_.floor.resize(left_.channels.size());
  }

  Leftover run(const LineRequest& request) {
    const std::vector<Index>& hints = request.hints;
    refit_all();
    measure();
    std::vector<double> tried(left_.power.size());  // the contrast at which each channel failed
    for (int round = 0; round < kMostRounds; ++round) {
      bool gained = false;
      int failures = 0;
      for (const Index channel : left_.raised) {
        const double floor = left_.floor_at(channel);
        if (left_.power_at(channel) < kContending * rank_power()) break;
        const auto is_here = [&](Index bin) {
          return std::abs(survey_.channel_of(static_cast<double>(bin)) - channel) <= 1;
        };
        double& contrast = tried[channel - left_.channels.first];
        const double now = left_.power_at(channel) / floor;
        if ((now < 2 * contrast && now > contrast / 2) ||
            (!hints.empty() && std::none_of(hints.begin(), hints.end(), is_here)))
          continue;
        contrast = now;
        context_.team.poll();
        if (!is_local_peak(channel)) continue;
        const bool is_explained = explain(channel, floor);
        // The whole spectrum will be taken anyway.
        if (!is_explained && round == 0 && request.give_way == GiveWay::kIfUnsettled &&
            ++failures > 1)
          return std::move(left_);
        gained = gained || is_explained;
      }
      if (!gained) break;
      refit_all();
      measure();
    }
    return std::move(left_);
  }

 private:
  [[nodiscard]] double rank_power() const {
    std::vector<double> powers;
    for (const Mode& mode : modes_) {
      if (!mode.is_drift && search_.wants(mode.frequency)) powers.push_back(mode.power());
    }
    return power_to_rank(powers, search_.count);
  }

  [[nodiscard]] bool is_local_peak(Index channel) const {
    const Span around = Span::around(channel, 1).within(left_.channels);
    return left_.power_at(channel) >=
           std::max(left_.power_at(around.first), left_.power_at(around.last));
  }

  [[nodiscard]] bool is_raised(double power, double floor) const {
    return power > kLeastRaise * floor &&
           surprise(power / floor, blocks_, 4 * blocks_) >
               needed_surprise(static_cast<double>(left_.channels.size()));
  }

  void measure() {
    const Span all = left_.channels;
    std::vector<bool> is_touched(all.size());
    const auto reach = static_cast<Index>(survey_.dft().lobe()) + 2;
    for (const Mode& mode : modes_) {
      for (Index i = -reach; i <= reach; ++i) {
        const Index place =
            mod(survey_.channel_of(mode.frequency.value()) + i - all.first, survey_.comb().block);
        if (place < all.size()) is_touched[place] = true;
      }
    }
    const double least = square(search_.least_amplitude);
    for (Index i = 0; i < all.size(); ++i) {
      const double power = is_touched[i] ? energy_of(survey_.read(all.first + i, modes_)) / blocks_
                                         : survey_.power(all.first + i);
      left_.power[i] = static_cast<float>(std::max(power, least));
    }

    for (Index first = 0; first < all.size(); first += kFloorStep) {
      double floor = 0;
      for (const Index start : {first + kFloorStep / 2 - kFloorChannels, first + kFloorStep / 2}) {
        const Span span = Span{start, start + kFloorChannels - 1}.within({0, all.size() - 1});
        if (2 * span.size() < std::min(kFloorChannels, all.size() / 2)) continue;
        floor = std::max(floor, median_of(&left_.power[span.first], span.size()));
      }
      std::fill_n(&left_.floor[first], std::min(kFloorStep, all.size() - first),
                  static_cast<float>(floor));
    }

    left_.raised.clear();
    const Span sought = channels_for(survey_, search_);
    for (Index channel = sought.first; channel <= sought.last; ++channel) {
      if (is_raised(left_.power_at(channel), left_.floor_at(channel)))
        left_.raised.push_back(channel);
    }
    std::sort(left_.raised.begin(), left_.raised.end(), [&](Index a, Index b) {
      return std::pair(left_.power_at(a), b) > std::pair(left_.power_at(b), a);
    });
  }

  /// Moves the modes near a channel out of `modes_`.
  std::vector<Mode> take(Index channel, double reach) {
    std::vector<Mode> taken;
    std::vector<Mode> others;
    for (const Mode& mode : modes_)
      (std::abs(survey_.distance(mode, channel)) > reach ? others : taken).push_back(mode);
    modes_.swap(others);
    return taken;
  }

  void put(std::vector<Mode> modes, double noise) {
    const Index length = survey_.comb().length;
    for (Mode& mode : modes) {
      mode.errors = mode.errors * std::sqrt(std::max(noise, search_.least_noise()));
      if (!mode.is_pinned)
        mode.frequency.bin = mod(mode.frequency.bin + length / 2, length) - length / 2;
      if (survey_.dft().is_real() && mode.frequency.value() < 0) mode = mode.mirrored();
      if (survey_.dft().is_real() && Frequency::nyquist(length) < mode.frequency) {
        mode = mode.mirrored();
        mode.frequency.bin += length;
      }
      modes_.push_back(mode);
    }
  }

  /// In channels 0 and L / 2 of a real signal all the noise is in the real part.
  [[nodiscard]] double noise_in(Index channel, double energy,
                                const std::vector<Mode>& modes) const {
    const bool is_real = survey_.dft().is_real() && mod(channel, survey_.comb().block / 2) == 0;
    return (is_real ? 2 : 1) * energy / (blocks_ - 2 * static_cast<double>(modes.size()));
  }

  /// Each mode in its own channel. Neighbours disturb each other, so it goes round until they rest.
  void refit_all() {
    std::vector<Index> channels;
    channels.reserve(modes_.size());
    for (const Mode& mode : modes_) channels.push_back(survey_.channel_of(mode.frequency.value()));
    std::sort(channels.begin(), channels.end());
    channels.erase(std::unique(channels.begin(), channels.end()), channels.end());
    for (int pass = 0; pass < 2 * kMostRounds; ++pass) {
      bool moved = false;
      for (const Index channel : channels) {
        std::vector<Mode> own = take(channel, 0.5001);
        if (own.empty()) continue;
        std::vector<Complex> values = survey_.read(channel, modes_);
        const Channel view(survey_, channel);
        std::vector<Complex> before = values;
        for (const Mode& mode : own) view.add(mode, -1, before.data());
        const double energy = fit_modes(view, own, values);
        moved = moved ||
                energy_of(before) - energy > std::max(3 * energy / blocks_, search_.least_noise());
        put(own, noise_in(channel, energy, own));
      }
      if (!moved) return;
    }
  }

  /// The tone that would take the most out of a channel, given what its neighbours hold.
  [[nodiscard]] Mode strongest_tone(Index channel, const std::vector<Complex>& left,
                                    const std::vector<Mode>& trial) const {
    const Comb& comb = survey_.comb();
    std::vector<Mode> all = modes_;
    all.insert(all.end(), trial.begin(), trial.end());
    const std::array<std::vector<Complex>, 3> values = {
        survey_.read(channel - side_step(survey_), all), left,
        survey_.read(channel + side_step(survey_), all)};

    std::vector<double> powers(4 * comb.teeth);
    for (Index rung = 0; rung < comb.rungs(); ++rung) {
      std::vector<Complex> padded(&left[rung * comb.teeth], &left[rung * comb.teeth] + comb.teeth);
      padded.resize(powers.size());
      padded = transform_vector(context_, padded);
      for (std::size_t i = 0; i < powers.size(); ++i) powers[i] += power_of(padded[i]);
    }
    const double turn =
        static_cast<double>(std::max_element(powers.begin(), powers.end()) - powers.begin()) /
        static_cast<double>(powers.size());
    const Complex back = std::polar(1.0, -2 * kPi * turn);
    RungSizes sizes(comb.rungs());
    for (Index rung = 0; rung < comb.rungs(); ++rung) {
      for (int side = 0; side < 3; ++side) {
        Complex& size = sizes[rung][side];
        for (Index tooth = comb.teeth - 1; tooth >= 0; --tooth)
          size = times(size, back) + values[side][rung * comb.teeth + tooth];
      }
    }

    Mode mode;
    mode.frequency = unfold(survey_, channel, turn, sizes).frequency;
    std::vector<Complex> response(left.size());
    Channel(survey_, channel).respond(mode, response.data(), nullptr);
    for (std::size_t i = 0; i < left.size(); ++i)
      mode.amplitude += times(left[i], std::conj(response[i]));
    mode.amplitude /= energy_of(response);
    return mode;
  }

  /// Modes in a channel, and what they leave.
  struct Trial {
    std::vector<Mode> modes;
    std::vector<Complex> left;
    double energy = 0;
  };

  [[nodiscard]] bool is_doubtful(const Trial& trial, std::size_t i, Index channel,
                                 double floor) const {
    const Mode& mode = trial.modes[i];
    if (mode.is_drift) return false;
    const double noise =
        std::max(noise_in(channel, trial.energy, trial.modes), search_.least_noise());
    const double power = mode.power() * power_of(Channel(survey_, channel).gain(mode));
    const double from_nyquist =
        std::abs(std::abs(mode.frequency.value()) - static_cast<double>(survey_.comb().length) / 2);
    // These need the whole record, or many more teeth.
    if (std::abs(mode.frequency.value()) < 1.4 || is_slow(mode) ||
        (survey_.dft().is_real() && !mode.is_pinned && from_nyquist < 0.3) ||
        mode.decay > static_cast<double>(survey_.comb().teeth) || mode.decay < -1) {
      return true;
    }
    // Only the few rungs tell apart modes that fold alike, and two can then pass for a third.
    const double bins_per_fold =
        static_cast<double>(survey_.comb().length) / static_cast<double>(survey_.comb().step);
    for (const Mode& other : trial.modes) {
      const double distance = std::abs(other.frequency - mode.frequency);
      if (!other.is_drift && distance > bins_per_fold / 2 &&
          std::abs(std::remainder(distance, bins_per_fold)) < 0.3)
        return true;
    }
    const double left = trial.energy / blocks_;
    return surprise(blocks_ * power / noise, 1, blocks_ / 2) < needed_surprise(search_.cells) ||
           blocks_ * power < needed_contrast(trial.modes, i) * noise ||
           (is_raised(left, floor) && left - floor > kUnsteadyShare * power);
  }

  bool explain(Index channel, double floor) {
    const Channel view(survey_, channel);
    const std::vector<Mode> known = take(channel, kFittedReach);
    const std::vector<Complex> data = survey_.read(channel, modes_);
    const auto fitted = [&](std::vector<Mode> modes) {
      Trial trial{std::move(modes), data, 0};
      trial.energy = fit_modes(view, trial.modes, trial.left);
      return trial;
    };
    Trial trial = fitted(known);
    const auto is_pinned = [](const Mode& mode) { return mode.is_pinned; };
    if (survey_.dft().is_real() && 2 * channel == survey_.comb().block &&
        std::none_of(known.begin(), known.end(), is_pinned)) {
      std::vector<Mode> modes = known;
      modes.emplace_back().frequency = Frequency::nyquist(survey_.comb().length);
      modes.back().is_pinned = true;
      Trial pinned = fitted(modes);
      if (!is_raised(pinned.energy / blocks_, floor)) trial = std::move(pinned);
    }
    while (trial.modes.size() < kMostModes && trial.energy / blocks_ > floor) {
      std::vector<Mode> modes = trial.modes;
      modes.push_back(strongest_tone(channel, trial.left, modes));
      Trial more = fitted(modes);
      if (trial.energy - more.energy < kWorthTrying * more.energy / blocks_) break;
      modes = more.modes;
      modes.back().may_decay = true;
      Trial decaying = fitted(modes);
      const bool decays =
          more.energy - decaying.energy >
          std::max(kWorthADecay * decaying.energy / blocks_, (more.energy - blocks_ * floor) / 2);
      trial = std::move(decays ? decaying : more);
      sort_by_frequency(modes = trial.modes);
      bool is_hopeless = false;
      for (std::size_t i = 0; i < modes.size(); ++i)
        is_hopeless = is_hopeless || (modes.size() > 3 && std::isinf(needed_contrast(modes, i)));
      if (is_hopeless) break;
    }

    while (true) {
      sort_by_frequency(trial.modes);
      Index weakest = -1;
      for (std::size_t i = 0; i < trial.modes.size(); ++i) {
        if ((weakest < 0 || trial.modes[i].power() < trial.modes[weakest].power()) &&
            is_doubtful(trial, i, channel, floor))
          weakest = static_cast<Index>(i);
      }
      if (weakest < 0) break;
      trial.modes.erase(trial.modes.begin() + weakest);
      trial = fitted(trial.modes);
    }
    if (trial.modes.size() <= known.size()) {
      modes_.insert(modes_.end(), known.begin(), known.end());
      return false;
    }
    put(trial.modes, noise_in(channel, trial.energy, trial.modes));
    return true;
  }

  Context& context_;
  const Survey& survey_;
  const Search& search_;
  std::vector<Mode>& modes_;
  double blocks_;
  Leftover left_;
};

}  // namespace

Span channels_for(const Survey& survey, const Search& search) {
  const auto reach = static_cast<Index>(survey.dft().lobe());
  return Span{survey.channel_of(search.low), survey.channel_of(search.high)}.widened(reach).within(
      survey.channels());
}

Leftover focus(Context& context, const Survey& survey, const Search& search,
               const LineRequest& request, std::vector<Mode>& modes) {
  return Focus(context, survey, search, modes).run(request);
}

}  // namespace dsft
