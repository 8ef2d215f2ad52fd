"""Arrays that NumPy cannot read in place, on the devices of array-api-strict."""

import array_api_strict as xp
import numpy as np
import pytest

import dsft
from dsft._signals import devices

N = 2**20


def on_device(x):
    return xp.asarray(x, device=xp.Device("device1"))


@pytest.fixture
def fetched(monkeypatch):
    sizes, fetch = [], devices.fetched
    monkeypatch.setattr(devices, "fetched", lambda x: sizes.append(x.size) or fetch(x))
    return sizes


def test_only_a_few_samples_come_over(rng, fetched):
    spectrum = np.zeros(N, complex)
    spectrum[rng.choice(N, 50, replace=False)] = np.exp(2j * np.pi * rng.random(50))
    bins = dsft.sfft(on_device(np.fft.ifft(spectrum).astype(np.complex64)), 50)
    assert bins.method == "peel"
    np.testing.assert_allclose(bins.to_dense(), spectrum, atol=1e-4)
    assert sum(fetched) < N / 100
    assert len(fetched) < 25


def test_a_pass_comes_in_blocks(rng, fetched):
    x = np.cos(0.5 * np.arange(8 * N)) + rng.standard_normal(8 * N)
    lines = dsft.tones(on_device(x), 1, verify=True)
    assert lines.frequency == pytest.approx([0.25 / np.pi], abs=1e-8)
    assert lines.blind_spot == 0
    assert max(fetched) <= 2 * N


def test_short_signals_and_other_functions(rng):
    x = np.cos(0.5 * np.arange(5000)) + rng.normal(0, 0.01, 5000)
    assert dsft.rsfft(on_device(x), 1).indices == np.abs(np.fft.rfft(x)).argmax()
    assert dsft.distortion(on_device(x)).snr == pytest.approx(37, abs=0.3)
    np.testing.assert_allclose(dsft.overview(on_device(x)).power, dsft.overview(x).power)
    assert dsft.tones(xp.asarray(x), 1).frequency == dsft.tones(x, 1).frequency


def test_several_axes():
    down, across = np.ogrid[:512, :600]
    x = np.cos(2 * np.pi * (40 * down / 512 + 70 * across / 600))
    for options in {}, {"method": "dense"}:
        assert dsft.rsfftn(on_device(x), 1, **options).indices.tolist() == [[40, 70]]
    np.testing.assert_allclose(dsft.tonesn(on_device(x)).frequency, [[40 / 512, 70 / 600]])
    with pytest.raises(ValueError, match="one-dimensional"):
        dsft.sfft(on_device(x), 1)


def test_what_is_needed_whole_comes_over(rng):
    rows = np.cos(2 * np.pi * np.outer([3, 70], np.arange(4096)) / 4096)
    assert [each.indices.tolist() for each in dsft.rsfft_many(on_device(rows), 5)] == [[3], [70]]
    frequencies = dsft.tones_many(on_device(rows), 1).frequency
    np.testing.assert_allclose(frequencies, [[3 / 4096], [70 / 4096]])

    times, errors = rng.uniform(0, 100, 300), rng.uniform(1e-4, 1e-3, 300)
    x = np.cos(2 * np.pi * 0.3 * times) + rng.normal(0, errors)
    lines = dsft.tones(on_device(x), times=on_device(times), errors=on_device(errors), band=(0, 1))
    assert lines.frequency == pytest.approx([0.3], abs=1e-5)


def test_intervals_are_cut_on_the_device(fetched):
    rows = np.cos(np.outer([0.5, 0.7], np.arange(4 * N)))
    expected = pytest.approx([0.25 / np.pi, 0.35 / np.pi])
    intervals = dsft.stream(on_device(rows.ravel()), 1, every=4 * N)
    assert [lines.frequency[0] for lines in intervals] == expected
    assert sum(fetched) < N
    intervals = dsft.stream([on_device(row) for row in rows], 1, every=4 * N)
    assert [lines.frequency[0] for lines in intervals] == expected
