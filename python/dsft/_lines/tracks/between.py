"""Holds a track against blocks between its points, since evenly spaced blocks can beat."""

import numpy as np
from numpy.typing import NDArray

from dsft._lines.tracks.ridges import LOBE, SOLID, Floats, Picture, Ridge

# So many miss a pause that takes a tenth of the time in 1 run of 800.
BLOCKS_BETWEEN = 64

# A line's mean power may differ by this share, beyond the noise.
_ALIKE = 0.02

Flags = NDArray[np.bool_]


class Between:
    """``power`` is of blocks at ``places``, which count the frames of the picture."""

    def __init__(self, picture: Picture, places: Floats, power: Floats, bandwidth: float) -> None:
        self._power, self._bandwidth = power, bandwidth
        self._frames = np.clip(places, 0, len(picture.power) - 2).astype(int)[:, None] + [0, 1]
        self._beside = picture.power[self._frames]
        later = (places - self._frames[:, 0])[:, None]
        self._expected = self._beside[:, 0] * (1 - later) + self._beside[:, 1] * later
        self._floor = picture.floor(self._frames[:, 0])
        self._channels = np.arange(power.shape[1])
        self._is_wanted = self.lane(*picture.band) & ~picture.is_constant

    def lane(self, low: Floats | float, high: Floats | float) -> Flags:
        is_inside = (self._channels >= low) & (self._channels <= high)
        return np.broadcast_to(is_inside, self._power.shape)

    def lane_of(self, ridge: Ridge) -> Flags:
        frames = sorted(ridge)
        edges = np.array([(ridge[frame].low, ridge[frame].high) for frame in frames]).T
        low, high = (np.interp(self._frames, frames, each) for each in edges)
        return self.lane(low.min(axis=1)[:, None] - LOBE, high.max(axis=1)[:, None] + LOBE)

    def differs_in(self, lane: Flags) -> bool:
        """Return whether a lane holds more or less there than at the points."""
        seen, expected = self._power[lane], self._expected[lane]
        # The block has its noise, and so has the mean of the two beside it.
        variance = 3 * self._bandwidth * self._floor[lane] @ np.maximum(seen, expected)
        allowed = _ALIKE * expected.sum() + SOLID * np.sqrt(variance)
        return bool(abs(seen.sum() - expected.sum()) > allowed)

    def shows_another(self, lanes: list[Flags], must_rank: bool) -> bool:
        """Return whether a line that the points lack stands out, or outranks one of these."""
        is_free = self._is_wanted & ~np.any(lanes, axis=0)
        least = (
            min((self._expected * lane).max(axis=1).mean() for lane in lanes) if must_rank else 0
        )
        seen = np.where(is_free, self._power - SOLID**2 * self._floor, 0).max(axis=1)
        known = np.where(is_free[:, None], self._beside, 0).max(axis=(1, 2))
        return bool(np.mean(seen * (seen > 2 * known)) > least)
