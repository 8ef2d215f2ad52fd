#include "dsft/pass/frames.hpp"

#include <numeric>

#include "dsft/pass/framer.hpp"
#include "dsft/pass/tiles.hpp"

namespace dsft {
namespace {

constexpr Index kValuesAtOnce = Index{1} << 20;

Frames sample(Context& context, Source& source, const FrameRequest& request) {
  const auto shared = BlockDft::of(context, request.block, request.beta, source.is_real());
  const BlockDft& dft = *shared;
  const Framer framer(dft, request);
  Frames frames = framer.blank();
  const Index each = static_cast<Index>(request.starts.size()) / request.frames;
  // What is in memory stays in the cache; anything else is asked for in few requests.
  const Index values =
      source.in_memory() ? kValuesAtOnce / 16 * context.team.size() : kValuesAtOnce;
  const Index batch = ceil_div(values, each * dft.length());
  Buffer<Complex> spectra;
  if (request.shows_phases) frames.phasors.resize(frames.power.size());
  std::vector<Tally> tallies(context.team.size());
  for (Index first = 0; first < request.frames; first += batch) {
    context.team.poll();
    const Index count = std::min(batch, request.frames - first);
    const auto starts = request.starts.begin() + first * each;
    read_blocks(context, source, dft, {starts, starts + count * each},
                spectra.reserve(count * each * dft.channels()));
    context.team.run(count, true, [&](Index i, int worker) {
      framer.start(tallies[worker], first + i);
      for (Index block = i * each; block < (i + 1) * each; ++block)
        framer.add(tallies[worker], &spectra[block * dft.channels()]);
      const Index frame = first + i;
      frames.level[frame] = framer.finish(tallies[worker], &frames.power[frame * framer.rows()]);
      if (request.shows_phases)
        framer.write_phasors(&spectra[i * each * dft.channels()], frames.level[frame],
                             &frames.phasors[frame * framer.rows()]);
    });
  }
  return frames;
}

}  // namespace

Frames find_frames(Context& context, Source& source, const FrameRequest& request) {
  Frames frames = (request.starts.empty() ? tile : sample)(context, source, request);
  if (!std::isfinite(std::accumulate(frames.level.begin(), frames.level.end(), 0.0)))
    reject_non_finite(source);
  return frames;
}

}  // namespace dsft
