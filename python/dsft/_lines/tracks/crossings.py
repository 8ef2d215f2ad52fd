"""Where two lines cross they are one peak. Each goes on as it came, and is bridged there."""

import itertools
import math

import numpy as np

from dsft._lines.tracks.ridges import LOBE, Floats, Point, Ridge

_POINTS_SEEN = 8


def _course(ridge: Ridge, frames: range) -> Floats:
    """Return a line's frequency and its first and last channels, also where it was not seen."""
    seen = sorted(ridge)
    known = np.array([(ridge[f].frequency, ridge[f].low, ridge[f].high) for f in seen])
    return np.array([np.interp(frames, seen, column) for column in known.T])


def _meetings(a: Ridge, b: Ridge) -> list[range]:
    """Return the runs of frames in which the two overlap, if at some point they show as one."""
    if not a or not b:
        return []
    frames = range(max(min(a), min(b)), min(max(a), max(b)) + 1)
    (a_at, a_low, a_high), (b_at, b_low, b_high) = _course(a, frames), _course(b, frames)
    is_close = (np.abs(a_at - b_at) < 1.5 * LOBE) | ((a_low < b_high) & (b_low < a_high))
    are_one = (a_low <= b_at) & (b_at <= a_high) | (b_low <= a_at) & (a_at <= b_high)
    edges = np.flatnonzero(np.diff(is_close, prepend=False, append=False)).reshape(-1, 2)
    return [frames[start:stop] for start, stop in edges if are_one[start:stop].any()]


def _side(ridge: Ridge, edge: int, way: int) -> list[int]:
    return [f for f in range(edge + way, edge + way * 2 * _POINTS_SEEN, way) if f in ridge][
        :_POINTS_SEEN
    ]


def _misfit(before: Ridge, after: Ridge, run: range) -> float:
    """Return how badly one line would have to bend, and change in size, to join these."""
    early, late = _side(before, run[0], -1), _side(after, run[-1], 1)
    frames = np.array(early + late) - run[0]
    points = [before[f] for f in early] + [after[f] for f in late]
    frequencies = np.array([point.frequency for point in points])
    bend = frequencies - np.polyval(np.polyfit(frames, frequencies, 1), frames)
    sizes = np.log([point.power for point in points])
    return float(
        np.mean(bend**2) + (sizes[: len(early)].mean() - sizes[len(early) :].mean()) ** 2 / 4
    )


def _bridge(before: Ridge, after: Ridge, run: range) -> Ridge:
    """Return the points in a run of the line that joins these."""
    sides = {f: before[f] for f in _side(before, run[0], -1)[::-1]}
    sides |= {f: after[f] for f in _side(after, run[-1], 1)}
    times, inside = np.array(list(sides)) - run[0], np.arange(len(run))
    frequencies, powers, errors, power_errors = np.array([p[:4] for p in sides.values()]).T
    straight, curved = (np.polyfit(times, frequencies, degree) for degree in (1, 3))
    error = math.hypot(np.std(frequencies - np.polyval(curved, times)), errors.max())
    course = np.polyval(curved, inside)
    doubts = np.hypot(error, (course - np.polyval(straight, inside)) / 4)
    power_error = math.hypot(np.std(powers), power_errors.max())
    return {
        frame: Point(at, power, doubt, power_error, round(at), round(at))
        for frame, at, power, doubt in zip(
            run, course, np.interp(inside, times, powers), doubts, strict=True
        )
    }


def _has_parted(a: Ridge, b: Ridge, run: range) -> bool:
    """Bridge two lines over a run, unless their courses around it do not explain what is seen."""
    if min(len(_side(r, *end)) for r in (a, b) for end in ((run[0], -1), (run[-1], 1))) < 3:
        return False
    swaps = _misfit(a, b, run) + _misfit(b, a, run) < _misfit(a, a, run) + _misfit(b, b, run)
    bridges = (_bridge(a, b if swaps else a, run), _bridge(b, a if swaps else b, run))
    seen = (_course(a, run)[0] + _course(b, run)[0]) / 2
    reach = 2 * LOBE + max(r[f].high - r[f].low for r in (a, b) for f in _side(r, run[0], -1))
    if any(np.abs(_course(bridge, run)[0] - seen).max() > reach / 2 for bridge in bridges):
        return False
    if swaps:
        tails = [{f: ridge.pop(f) for f in list(ridge) if f > run[-1]} for ridge in (a, b)]
        a.update(tails[1])
        b.update(tails[0])
    a.update(bridges[0])
    b.update(bridges[1])
    return True


def untangle(ridges: list[Ridge]) -> None:
    for a, b in itertools.combinations(ridges, 2):
        for run in _meetings(a, b):
            if _has_parted(a, b, run):
                continue
            for ridge, frame in itertools.product((a, b), run):
                if point := ridge.get(frame):
                    ridge[frame] = point._replace(
                        frequency_stderr=max(point.frequency_stderr, (point.high - point.low) / 2),
                        power_stderr=2 * point.power,
                    )
