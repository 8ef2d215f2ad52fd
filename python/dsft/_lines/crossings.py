"""Where two lines cross they are one peak. Each goes on as it came, and is bridged there."""

import itertools
import math

import numpy as np

from dsft._lines.ridges import LOBE, Point, Ridge

_POINTS_SEEN = 8


def _meetings(a: Ridge, b: Ridge) -> list[range]:
    """Return the runs of frames in which the two overlap, if at some point they show as one."""
    both = sorted(a.keys() & b.keys())
    runs = []
    for is_close, frames in itertools.groupby(
        both,
        lambda f: (
            abs(a[f].frequency - b[f].frequency) < 1.5 * LOBE
            or (a[f].low < b[f].high and b[f].low < a[f].high)
        ),
    ):
        run = list(frames)
        is_hidden = len(run) <= run[-1] - run[0]
        if is_close and (is_hidden or any(a[f].low <= b[f].frequency <= a[f].high for f in run)):
            runs.append(range(run[0], run[-1] + 1))
    return runs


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


def _bridge(ridge: Ridge, run: range) -> None:
    frames = _side(ridge, run[0], -1) + _side(ridge, run[-1], 1)
    points = [ridge[f] for f in frames]
    times, frequencies = np.array(frames) - run[0], [point.frequency for point in points]
    straight, curved = (np.polyfit(times, frequencies, degree) for degree in (1, 3))
    powers = [point.power for point in points]
    error = math.hypot(
        np.std(frequencies - np.polyval(curved, times)), max(p.frequency_stderr for p in points)
    )
    for frame in run:
        frequency = float(np.polyval(curved, frame - run[0]))
        doubt = math.hypot(error, (frequency - np.polyval(straight, frame - run[0])) / 4)
        power = float(np.interp(frame, sorted(frames), [ridge[f].power for f in sorted(frames)]))
        ridge[frame] = Point(
            frequency,
            power,
            doubt,
            math.hypot(np.std(powers), points[0].power_stderr),
            round(frequency),
            round(frequency),
        )


def untangle(ridges: list[Ridge]) -> None:
    for a, b in itertools.combinations(ridges, 2):
        for run in _meetings(a, b):
            if min(len(_side(r, *end)) for r in (a, b) for end in ((run[0], -1), (run[-1], 1))) < 3:
                for ridge, frame in itertools.product((a, b), run):  # they begin or end as one
                    if point := ridge.get(frame):
                        ridge[frame] = point._replace(
                            frequency_stderr=(point.high - point.low) / 2,
                            power_stderr=2 * point.power,
                        )
                continue
            if _misfit(a, b, run) + _misfit(b, a, run) < _misfit(a, a, run) + _misfit(b, b, run):
                tails = [{f: ridge.pop(f) for f in list(ridge) if f > run[-1]} for ridge in (a, b)]
                a.update(tails[1])
                b.update(tails[0])
            _bridge(a, run)
            _bridge(b, run)
