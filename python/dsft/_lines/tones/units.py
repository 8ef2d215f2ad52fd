"""From the engine's lines to `Tones`, in the caller's units."""

import numpy as np

from dsft._engine.lines import KINDS, Lines
from dsft._engine.uneven import Floats
from dsft._lines.inputs import Axis
from dsft._lines.tones.result import Tones
from dsft._plots.lines import Backdrop


def in_users_units(lines: Lines, method: str, axis: Axis, at: Floats | None = None) -> Tones:
    per_bin = axis.per_bin
    with np.errstate(over="ignore", under="ignore", divide="ignore"):
        snr = 20 * np.log10(lines.amplitude / lines.noise)
        noise_density = lines.noise**2 * axis.coverage / per_bin / (2 if axis.is_real else 1)
    backdrop = Backdrop(lines.spectrum_frequency * per_bin, lines.spectrum, lines.noise_floor)
    return Tones(
        frequency=lines.frequency * per_bin if at is None else at,
        amplitude=lines.amplitude,
        phase=lines.phase,
        frequency_stderr=lines.frequency_stderr * per_bin,
        amplitude_stderr=lines.amplitude_stderr,
        phase_stderr=lines.phase_stderr,
        kind=KINDS[lines.kind],
        decay=lines.decay * per_bin,
        peak_amplitude=lines.peak_amplitude,
        width=lines.width * per_bin,
        decay_stderr=lines.decay_stderr * per_bin,
        onset=lines.onset / per_bin,
        harmonic=lines.harmonic,
        fundamental=np.where(lines.harmonic > 0, lines.fundamental * per_bin, np.nan),
        noise_density=noise_density,
        snr=snr,
        offset=lines.offset.real if axis.is_real else lines.offset,
        trend=lines.trend,
        detection_limit=lines.limit.largest,
        blind_spot=lines.blind_spot,
        n=axis.n,
        sample_rate=axis.sample_rate,
        center_frequency=axis.center_frequency,
        method=method,
        samples_read=lines.samples_read,
        _shown={
            "limit": (lines.limit.edges * per_bin, lines.limit.sizes),
            "duration": 1 / per_bin,
            "courses": [
                each and (each[0] / per_bin, each[1] / per_bin, *each[2:]) for each in lines.courses
            ],
            "clock": axis.clock._asdict(),
            "chosen_band": axis.chosen_band,
            "backdrop": backdrop._asdict(),
            "offsets": dict(
                zip(
                    axis.groups,
                    (
                        np.real(lines.offsets) if axis.is_real else np.asarray(lines.offsets)
                    ).tolist(),
                    strict=True,
                )
            ),
            "samples": lines.samples and (lines.samples[0] / per_bin, lines.samples[1]),
        },
    )
