#include "dsft/filter/block_dft.hpp"

#include <map>

#include "dsft/core/errors.hpp"
#include "dsft/filter/kaiser.hpp"

namespace dsft {
namespace {

// One request to a source that is not in memory.
constexpr Index kBatchSamples = Index{1} << 22;

struct Plans final : Workspace::Part {
  std::map<std::tuple<Index, double, bool>, std::shared_ptr<const BlockDft>> by_shape;
  [[nodiscard]] Index bytes() const override {
    Index total = 0;
    for (const auto& entry : by_shape) total += 2 * entry.second->length() * Index{sizeof(double)};
    return total;
  }
};

}  // namespace

std::shared_ptr<const BlockDft> BlockDft::of(Context& context, Index length, double beta,
                                             bool is_real) {
  auto& plan = context.workspace.part<Plans>().by_shape[{length, beta, is_real}];
  if (!plan) plan = std::make_shared<const BlockDft>(context, length, beta, is_real);
  return plan;
}

BlockDft::BlockDft(Context& context, Index length, double beta, bool is_real)
    : dft_(Dft::of(context, length, is_real)), weights_(length), beta_(beta), is_real_(is_real) {
  const auto n = static_cast<double>(length);
  for (Index i = 0; i < length / 2; ++i) {
    weights_[i] = weights_[length - 1 - i] =
        kaiser_window(beta, static_cast<double>(2 * i + 1) / n - 1) / n;
    bandwidth_ += 2 * n * square(weights_[i]);
  }
}

Complex BlockDft::response(Complex distance) const {
  const auto n = static_cast<double>(length());
  distance.real(std::remainder(distance.real(), n));
  return kaiser_gain(beta_, distance) * std::exp(Complex(0, kPi * (1 - 1 / n)) * distance);
}

std::vector<BlockDft::Share> BlockDft::footprint(Complex place, Complex amplitude) const {
  std::vector<Share> shares;
  const Index reach = std::min(static_cast<Index>(lobe()) + 2, length() / 2 - 1);
  const auto middle = static_cast<Index>(nearest(place.real()));
  for (Index channel = middle - reach; channel <= middle + reach; ++channel) {
    const Complex value = amplitude * response(place - static_cast<double>(channel));
    if (mod(channel, length()) < channels())
      shares.push_back({mod(channel, length()), value, false});
    if (is_real_ && mod(-channel, length()) < channels())
      shares.push_back({mod(-channel, length()), std::conj(value), true});
  }
  return shares;
}

std::vector<Complex> BlockDft::sidelobes() const {
  std::vector<double> parts(is_real_ ? length() : 2 * length());
  for (Index i = 0; i < length(); ++i) parts[is_real_ ? i : 2 * i] = 1;
  std::vector<Complex> leaks(channels());
  DftScratch scratch;
  transform(parts.data(), parts.data(), leaks.data(), scratch);
  const double unit = 1 / leaks[0].real();
  for (Index k = 0; k < channels(); ++k)
    leaks[k] *= static_cast<double>(std::min(k, length() - k)) > lobe() ? unit : 0;
  return leaks;
}

void BlockDft::transform(const double* parts, double* windowed, Complex* out,
                         DftScratch& scratch) const {
  const double* weights = weights_.data();
  if (is_real_) {
    for (Index i = 0, n = length(); i < n; ++i) windowed[i] = parts[i] * weights[i];
  } else {
    for (Index i = 0, n = length(); i < n; ++i) {
      windowed[2 * i] = parts[2 * i] * weights[i];
      windowed[2 * i + 1] = parts[2 * i + 1] * weights[i];
    }
  }
  dft_->transform(windowed, out, scratch);
}

void read_blocks(Context& context, Source& source, const BlockDft& dft,
                 const std::vector<Index>& starts, Complex* out) {
  struct Worker {
    Buffer<double> samples;
    DftScratch scratch;
  };
  std::vector<Worker> workers(context.team.size());
  const Index length = dft.length();
  const Index doubles = length * (dft.is_real() ? 1 : 2);
  const auto count = static_cast<Index>(starts.size());
  const Index batch = source.in_memory() ? count : ceil_div(kBatchSamples, length);
  const Index task_blocks = ceil_div(kTaskValues, length);
  Buffer<double> fetched;
  for (Index first = 0; first < count; first += batch) {
    const Index blocks = std::min(batch, count - first);
    if (!source.in_memory())
      source.read_parts({&starts[first], blocks, length}, dft.is_real(),
                        fetched.reserve(blocks * doubles));
    context.team.run(
        ceil_div(blocks, task_blocks), blocks * length >= 4 * kSharedValues,
        [&](Index task, int id) {
          Worker& worker = workers[id];
          const Index begin = first + task * task_blocks;
          const Windows windows{&starts[begin], std::min(task_blocks, first + blocks - begin),
                                length};
          double* samples = source.in_memory() ? worker.samples.reserve(task_blocks * doubles)
                                               : &fetched[(begin - first) * doubles];
          if (source.in_memory()) source.read_parts(windows, dft.is_real(), samples);
          for (Index i = 0; i < windows.count; ++i, samples += doubles)
            dft.transform(samples, samples, out + (begin + i) * dft.channels(), worker.scratch);
        });
  }
  context.samples_read += count * length;
  for (Index block = 0; block < count; ++block) {
    if (is_finite(out[block * dft.channels()])) continue;
    std::vector<Complex> samples(length);
    source.read({&starts[block], 1, length}, samples.data());
    reject_non_finite({&starts[block], 1, length}, samples.data(), source.length());
  }
}

}  // namespace dsft
