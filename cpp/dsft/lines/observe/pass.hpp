// A signal that is known by one pass: the mean spectrum of blocks that tile it, less some modes.
#pragma once

#include "dsft/lines/observe/observation.hpp"
#include "dsft/pass/stream.hpp"

namespace dsft::lines {

/// It has no bands, so nothing in it can be explained. Stream the signal through it, then `finish`.
class Pass final : public Observation, public Reducer {
 public:
  /// Samples are multiplied by `scale`.
  Pass(Context& context, const Search& search, double beta, double scale, Modes modes);

  static std::unique_ptr<Reducer> from(Context& context, Parcel& recipe);

  [[nodiscard]] Index unit() const override { return hop_; }
  [[nodiscard]] Index stretch() const override { return 8 * hop_; }
  [[nodiscard]] Index lead() const override { return dft_->length() - hop_; }
  void prepare(Index slots, int workers) override;
  void reduce(const Stretch& stretch, Index slot, int worker) override;
  void merge(Index slot) override;
  void describe(Parcel& recipe) const override {
    recipe.put(Reducer::Kind::kLines, search_, beta_, scale_, modes_);
  }
  void save(Parcel& result) const override;
  void absorb(Parcel& result) override;
  void finish();

  [[nodiscard]] Looks looks(int level, const std::array<Span, 2>& flanks) const override;
  [[nodiscard]] Envelope envelope(const Place& place, const Modes& modes,
                                  const std::vector<Span>& left_out) const override;

 private:
  /// Over the blocks, by channel.
  struct Tally {
    std::vector<double> inside;  // without the blocks that an end cuts, which leak
    std::vector<double> all;
    std::vector<double> squares;
    std::vector<double> most;

    void clear(Index channels) { inside = all = squares = most = std::vector<double>(channels); }
    void add(const Tally& other, double share);
  };

  struct Worker {
    Buffer<double> samples;
    Buffer<Complex> spectrum;
    DftScratch scratch;
  };

  void transform(const double* parts, Index start, bool is_cut, Worker& worker) const;

  Search search_;
  Index hop_;
  double beta_;
  double scale_;
  std::shared_ptr<const BlockDft> dft_;
  Modes modes_;
  std::vector<std::vector<BlockDft::Share>> footprints_;
  std::vector<Worker> workers_;
  std::vector<Tally> slots_;
  Tally total_;
};

}  // namespace dsft::lines
