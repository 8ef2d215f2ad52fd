"""``tones(at=...)`` and ``Tones.waveform``."""

import numpy as np
import pytest

import dsft

AT = np.array([0.31, 0.0805114, 0.0833333, 0.2])


def least_squares(t, x, at):
    angles = 2 * np.pi * np.outer(t - t[0], at)
    design = np.c_[np.ones(len(t)), np.cos(angles), -np.sin(angles)]
    best = np.linalg.lstsq(design, x, rcond=None)[0]
    return best[0], best[1 : len(at) + 1] + 1j * best[len(at) + 1 :], design @ best


@pytest.mark.parametrize("kind", ["even", "masked", "uneven"])
def test_they_are_fitted_together_and_keep_their_order(rng, kind):
    t = np.arange(300.0) + (kind == "uneven") * rng.uniform(0, 0.9, 300)
    x = (
        4
        + np.cos(2 * np.pi * np.outer(t, AT[:3]) + 1) @ [0.1, 2, 1]
        + 0.1 * rng.standard_normal(300)
    )
    kept = (t % 70 < 50) | (kind != "masked")
    found = dsft.tones(np.ma.array(x, mask=~kept), at=AT, times=t if kind == "uneven" else None)
    offset, amplitudes, fitted = least_squares(t[kept], x[kept], AT)
    assert found.method == "fit"
    np.testing.assert_array_equal(found.frequency, AT)
    np.testing.assert_allclose(found.amplitude * np.exp(1j * found.phase), amplitudes, atol=1e-10)
    np.testing.assert_allclose(found.waveform(t[kept]), fitted, atol=1e-10)
    assert found.offset == pytest.approx(offset)


@pytest.mark.parametrize("is_complex", [False, True])
def test_errors_follow_coloured_noise(rng, is_complex):
    t, at, misses = np.arange(20_000), np.array([0.02, 0.4]), []
    for _ in range(60):
        white = rng.standard_normal((20_030, 2)) @ [1, 1j]
        x = np.exp(2j * np.pi * np.outer(t, at)) @ [3, 3] + np.convolve(
            white, 0.8 ** np.arange(31), "valid"
        )
        found = dsft.tones(np.ma.array(x if is_complex else x.real, mask=t % 700 > 500), at=at)
        misses.append(
            [(found.amplitude - 3) / found.amplitude_stderr, found.phase / found.phase_stderr]
        )
    np.testing.assert_allclose(np.std(misses, axis=0), 1, atol=0.3)
    assert found.amplitude_stderr[0] > 5 * found.amplitude_stderr[1]


@pytest.mark.parametrize("apart", [0, 1e-7])
def test_two_that_cannot_be_told_apart_have_errors_that_say_so(rng, apart):
    t = np.arange(2000)
    x = np.cos(0.2 * np.pi * t) + np.cos(0.6 * np.pi * t) + 0.1 * rng.standard_normal(2000)
    found = dsft.tones(x, at=[0.1, 0.1 + apart, 0.3])
    assert np.all(found.amplitude_stderr[:2] > 1)
    assert np.all(np.abs(found.amplitude[:2] - 0.5) < 4 * found.amplitude_stderr[:2])
    assert found.amplitude_stderr[2] == pytest.approx(0.1 * np.sqrt(2 / 2000), rel=0.1)
    assert np.std(x - found.waveform(t)) == pytest.approx(0.1, rel=0.1)


def test_a_line_that_was_not_named_is_under_the_limit():
    t = np.arange(5000)
    found = dsft.tones(np.cos(t) + 0.3 * np.cos(2 * t), at=1 / 2 / np.pi)
    assert 0.3 < found.detection_limit < 0.4
    assert abs(found.amplitude[0] - 1) < 3 * found.amplitude_stderr[0] < 0.01


def test_a_long_signal_is_sampled():
    n, k = 2**36, 2**36 // 7
    x = dsft.from_function(lambda j: 2 * np.cos(2 * np.pi * (j * (k / n) % 1) + 1), n)
    found = dsft.tones(x, at=[k / n], max_samples=2**17)
    assert found.samples_read == 2**17
    assert 0 < found.blind_spot < 0.01
    np.testing.assert_allclose([*found.amplitude, *found.phase], [2, 1], atol=1e-4)


def test_verify_reads_a_long_signal_in_pieces():
    x = np.cos(0.3 * np.arange(2**22 + 9)) * np.linspace(0, 2, 2**22 + 9)
    found = dsft.tones(x, at=[0.3 / 2 / np.pi], verify=True)
    assert found.blind_spot == 0
    assert found.amplitude == pytest.approx([1], abs=1e-5)


@pytest.mark.parametrize(
    ("options", "error", "cause"),
    [
        ({"at": []}, ValueError, "from 1 to"),
        ({"at": ["50"]}, TypeError, "list of frequencies"),
        ({"at": [np.nan]}, ValueError, "finite"),
        ({"at": [0]}, ValueError, "offset"),
        ({"at": [1e30]}, ValueError, "cycles"),
        ({"at": [0.1], "band": (0, 0.5)}, ValueError, "not both"),
        ({"at": np.linspace(0.01, 0.4, 60)}, ValueError, "at least 122 samples"),
    ],
)
def test_bad_frequencies_are_refused_by_cause(options, error, cause):
    with pytest.raises(error, match=cause):
        dsft.tones(np.ones(100), **options)


def test_the_waveform_of_even_lines(rng):
    t = np.arange(50_000) / 1000
    lines = 1j + np.exp(-2j * np.pi * 50.1 * t) + 3 * np.exp((2j * np.pi * 120 - 0.2) * t + 1j)
    burst = (np.abs(t - 20) < 3) * np.exp(2j * np.pi * 300 * t)
    found = dsft.tones(lines + burst + 0.01 * rng.standard_normal(len(t)), sample_rate=1000)
    assert sorted(found.kind) == ["decaying", "steady", "varying"]
    np.testing.assert_allclose(found[found.kind != "varying"].waveform(t), lines, atol=0.005)
    assert np.var(found.waveform(t) - lines - burst) < 0.01 * np.var(burst)
    assert found.waveform(t.reshape(5, -1)).shape == (5, 10_000)
    assert found.waveform(0) == pytest.approx(lines[0], abs=0.02)
    with pytest.raises(TypeError, match="not found from dates"):
        found.waveform(np.datetime64("2020"))
