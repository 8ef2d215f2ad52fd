#include "dsft/modes/patch.hpp"

namespace dsft {
namespace {

// From this far, in bins and in sizes of the patch, a mirror image leaves less than 1e-9 after a
// taper, or after a straight background.
constexpr Index kMirrorReach = 1000;
constexpr Index kMirrorReachInPatches = 100;

void taper(const Complex* wider, Index count, Complex* out) {
  for (Index i = 0; i < count; ++i) out[i] = tapered_at(wider + i + 1);
}

}  // namespace

void Patch::respond(const Mode& mode, Complex* value, Complex* slope) const {
  if (view_ == View::kPlain) {
    residual_->respond(mode, span_, value, slope);
    return;
  }
  std::vector<Complex> plain(2 * (size() + 2));
  Complex* const plain_slope = slope == nullptr ? nullptr : &plain[size() + 2];
  residual_->respond(mode, span_.widened(1), plain.data(), plain_slope);
  taper(plain.data(), size(), value);
  if (slope != nullptr) taper(plain_slope, size(), slope);
}

bool Patch::shows_mirror(const Mode& mode) const {
  const Index reach = view_ == View::kTapered ? kMirrorReach : kMirrorReachInPatches * size();
  return residual_->is_real() &&
         (mode.is_pinned || mode.half_width() > 0.5 ||
          std::min(2 * span_.first, residual_->length() - 2 * span_.last) < reach);
}

std::vector<Complex> Patch::read() const {
  const Span span = span_.widened(view_ == View::kTapered ? 1 : 0);
  std::vector<Complex> values(span.size());
  residual_->read(span, values.data());
  if (view_ == View::kTapered) taper(values.data(), size(), values.data());
  values.resize(size());
  return values;
}

}  // namespace dsft
