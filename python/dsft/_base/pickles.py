"""The one place that knows what the pickles of earlier releases lack."""

from typing import Any

import numpy as np

State = dict[str, Any]


def _of_bins(state: State) -> State:
    since_0_2 = {"blind_spot": np.nan}
    since_0_3 = {"is_inverse": False, "factor": np.nan}  # `evaluate` refuses such a factor
    return since_0_2 | since_0_3 | state


def _of_tones(state: State) -> State:
    def each(value: Any) -> Any:
        return np.full(len(state["frequency"]), value)

    since_0_2 = {
        "kind": each("steady"),
        "decay": each(0.0),
        "peak_amplitude": state["amplitude"],
        "harmonic": each(0),
        "fundamental": each(np.nan),
        "blind_spot": np.nan,
    }
    since_0_3 = {"noise_density": each(np.nan), "snr": each(np.nan)}
    state = since_0_2 | since_0_3 | {"start": 0.0} | state
    if "width" in state:
        return state
    # A line with no phase had its width for an error, and was in no waveform.
    has_phase = (state["kind"] == "steady") | (
        (state["kind"] == "decaying") & (state["phase_stderr"] < np.pi)
    )
    since_0_4 = {
        "width": np.where(has_phase, 0, state["frequency_stderr"]),
        "decay_stderr": each(np.nan),
        "onset": each(0.0),
        "trend": np.nan,
    }
    shown = {
        "backdrop": None,
        "clock": {"origin": 0, "unit": 1.0},
        "chosen_band": "",
        "offsets": {},
        "samples": None,
        "limit": (np.array([-np.inf, np.inf]), np.array([state["detection_limit"]])),
        "duration": state["n"] / (state["sample_rate"] or 1),
        "courses": [None if is_mode else () for is_mode in has_phase],
    }
    return since_0_4 | state | {"_shown": shown | state.get("_shown", {})}


def _of_distortion(state: State) -> State:
    since_0_4 = {
        "harmonic": np.empty(0, np.int64),
        "harmonic_frequency": np.empty(0),
        "harmonic_level": np.empty(0),
        "stretches": np.empty((0, 2)),
    }
    return since_0_4 | state


def _of_tracks(state: State) -> State:
    return {"phase": np.full_like(state["frequency"], np.nan)} | state


_MIGRATIONS = {
    "Tracks": _of_tracks,
    "Spectrum": _of_bins,
    "Tones": _of_tones,
    "Distortion": _of_distortion,
}


def migrated(result: object, state: State) -> State:
    """Return a pickle's fields as this release has them. One that it lacks gets a neutral value."""
    return _MIGRATIONS.get(type(result).__name__, dict)(state)
