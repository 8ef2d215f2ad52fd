// The engine without Python, and the bare reading of the windows that it asked for.
#include <functional>

#include "bench.hpp"
#include "dsft/backends/clw.hpp"
#include "dsft/backends/residues.hpp"
#include "dsft/paper/algorithm1.hpp"
#include "dsft/peel/peel.hpp"
#include "dsft/source/array_source.hpp"

namespace dsft::bench {
namespace {

using Method = std::function<Spectrum(Context&, Source&, std::uint64_t)>;

Method method_of(const Case& task) {
  Request request;
  request.count = task.number("count");
  if (task.text("method") == "peel") {
    PeelGoal goal;
    goal.floor = task.number<double>("floor");
    goal.rtol = task.number<double>("rtol");
    return [=](Context& context, Source& source, std::uint64_t seed) {
      return peel(context, source, request, goal, seed);
    };
  }
  const PaperMethod method{
      {task.number<double>("sigma"), task.number<int>("kappa"), task.number<int>("bands")}};
  std::shared_ptr<Backend> backend;
  if (task.text("method") == "clw") {
    backend = std::make_shared<ClwBackend>(
        ClwParameters{task.number<double>("beta"), task.number<double>("oversampling")});
  } else {
    backend = std::make_shared<ResidueBackend>(ResidueParameters{
        task.list<Index>("moduli"), task.list<int>("depths"), task.list<Index>("smalls"),
        task.number("draws"), task.number("votes"), task.number<int>("is_gfft") != 0});
  }
  return [=](Context& context, Source& source, std::uint64_t seed) {
    return algorithm1(context, source, request, method, *backend, seed);
  };
}

/// Notes the windows of a run, to read them again with nothing else to do.
class Recorder final : public Source {
 public:
  explicit Recorder(Source& source) : source_(source) {}

  [[nodiscard]] Index length() const override { return source_.length(); }
  [[nodiscard]] bool in_memory() const override { return true; }
  [[nodiscard]] SampleLayout layout() const override { return source_.layout(); }
  [[nodiscard]] bool is_real() const override { return source_.is_real(); }
  [[nodiscard]] double rounding() const override { return source_.rounding(); }

  void read(const Windows& windows, Complex* out) override {
    std::vector<Index>& starts = starts_[windows.width];
    starts.insert(starts.end(), windows.starts, windows.starts + windows.count);
    source_.read(windows, out);
  }

  /// Moves all the windows along first, so that they are cold.
  double time_replay(Index shift) {
    constexpr Index kBlock = 16;
    double total = 0;
    for (auto& entry : starts_) {
      std::vector<Index>& starts = entry.second;
      for (Index& start : starts) start = add_mod(start, shift, length());
      const auto count = static_cast<Index>(starts.size());
      Complex* out = block_.reserve(kBlock * entry.first);
      total += seconds([&] {
        for (Index first = 0; first < count; first += kBlock) {
          const Index size = std::min(kBlock, count - first);
          source_.read({&starts[first], size, entry.first, count - first - size}, out);
        }
      });
    }
    return total;
  }

 private:
  Source& source_;
  std::map<Index, std::vector<Index>> starts_;  // by width
  Buffer<Complex> block_;
};

bool is_right(const Spectrum& spectrum, const std::map<Index, Complex>& bins, double tolerance) {
  return spectrum.tones.size() == bins.size() &&
         std::all_of(spectrum.tones.begin(), spectrum.tones.end(), [&](const Tone& tone) {
           const auto bin = bins.find(tone.index);
           return bin != bins.end() && std::abs(bin->second - tone.value) <= tolerance;
         });
}

}  // namespace

Figures time_engine(const Case& task) {
  Buffer<Complex> samples;
  read_signal(task, samples);
  const Kernels& kernels = select_kernels(task.text("isa"));
  ArraySource source(kernels, samples.data(), task.number("length"));
  const Method method = method_of(task);
  const std::map<Index, Complex> bins = expected_bins(task);
  const Index trials = task.number("trials");
  const Index repeats = task.number("repeats");  // above 1 only to show that a slowdown is caught

  Workspace workspace;
  Team team;
  Index samples_read = 0;
  const auto call = [&](Source& from, Index seed) {
    Context context{kernels, workspace, team};
    Spectrum spectrum = method(context, from, seed);
    samples_read += context.samples_read;
    workspace.trim();
    return spectrum;
  };
  std::vector<double> times;
  double right = 0;
  for (Index trial = 0; trial < trials; ++trial) {
    Spectrum spectrum;
    times.push_back(seconds([&] {
      for (Index i = 0; i < repeats; ++i) spectrum = call(source, trial);
    }));
    right += is_right(spectrum, bins, task.number<double>("tolerance")) ? 1 : 0;
  }
  Figures figures = {
      {"seconds", median(times)},
      {"first_seconds", times[0]},
      {"success", right / static_cast<double>(trials)},
      {"samples", static_cast<double>(samples_read) / static_cast<double>(trials * repeats)}};

  if (task.number("replay") != 0) {
    Recorder recorder(source);
    call(recorder, 0);
    Random random(0);
    for (double& time : times) time = recorder.time_replay(random.below(source.length()));
    figures["reading_seconds"] = median(times);
  }
  return figures;
}

}  // namespace dsft::bench
