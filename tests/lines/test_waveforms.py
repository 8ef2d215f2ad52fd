"""The kinds of line, their waveforms and error bars, and the limit as a curve."""

import json
import pickle
import re

import kind_cases
import lines_soak
import numpy as np
import pytest
import scipy.signal
from helpers import cosine
from matplotlib.figure import Figure

import dsft
from dsft._cli import main

N = 20_000
T = np.arange(N) / N


def tones(x, count=10, **options):
    lines = dsft.tones(x, count, sample_rate=len(x), **options)
    assert lines.method == options.get("method", "dense")
    return lines


def taken_out(truth, estimate):
    return 10 * np.log10(np.var(truth) / np.var(truth - estimate))


def wandering_turns(rng, cycles, rms, n=N):
    walk = np.interp(np.arange(n) / n * 20, range(21), rng.normal(size=21).cumsum())
    return np.cumsum(cycles + rms * (walk - walk.mean()) / walk.std()) / n


def driven(rng, cycles, half_width):
    bins = np.fft.rfft(rng.standard_normal(N))
    x = np.fft.irfft(bins / (half_width + 1j * (np.arange(len(bins)) - cycles)))
    return x / x.std()


@pytest.mark.parametrize("family", kind_cases.KIND_FAMILIES)
def test_every_error_bar_is_about_right(family):
    place = list(kind_cases.KIND_FAMILIES).index(family)
    scores, faulty = {}, 0
    for number in range(place, 40 * len(kind_cases.KIND_FAMILIES), len(kind_cases.KIND_FAMILIES)):
        case = lines_soak.make_case("auto", number, "kinds")[1]
        found = dsft.tones(case.x, sample_rate=len(case.x))
        if kind_cases.faults_of_kinds(found, case):
            faulty += 1
            continue
        for line, known in zip(found[np.argsort(found.frequency)], case.lines, strict=True):
            for name, score in kind_cases.deviations(line, known).items():
                scores.setdefault(name, []).append(score)
    assert faulty <= 3
    for name, each in scores.items():
        spread = np.sqrt(np.mean(np.square(each)))
        assert spread < 2, name
        # The power of a line that is no mode is held to no better than a per cent.
        assert name == "amplitude" or spread > 0.4, name


def test_mains_that_wander_are_taken_out_with_their_faint_harmonic(rng):
    turns = wandering_turns(rng, 2000, 6)
    first, third = np.cos(2 * np.pi * turns), 0.03 * np.cos(6 * np.pi * turns + 1)
    lines = tones(first + third + 0.1 * rng.standard_normal(N))
    assert (lines.kind.tolist(), lines.harmonic.tolist()) == (["varying"] * 2, [1, 3])
    assert abs(lines.frequency[0] - 2000) < 4 * lines.frequency_stderr[0] < 0.3
    assert lines.width[0] == pytest.approx(6, rel=0.4)
    assert taken_out(first, lines[:1].waveform(T)) > 30
    assert taken_out(third, lines[lines.harmonic == 3].waveform(T)) > 12


def test_a_late_strike_has_its_onset_and_the_phase_of_that_moment(rng):
    ring = (T >= 0.3) * np.exp(-12 * (T - 0.3)) * np.cos(2 * np.pi * 880.3 * (T - 0.3) + 1)
    lines = tones(ring + 1e-3 * rng.standard_normal(N))
    (line,) = lines
    assert (line.kind, line.width) == ("decaying", 0)
    assert line.onset == pytest.approx(0.3, abs=1.5 / N)
    assert (line.frequency, line.decay, line.peak_amplitude) == pytest.approx(
        (880.3, 12, 1), rel=2e-3
    )
    assert line.q == pytest.approx(np.pi * 880.3 / 12, rel=2e-3)
    assert taken_out(ring, lines.waveform(T)) > 28
    assert lines.limit_at(900) < 1e-3


def test_growth_is_a_negative_decay(rng):
    grown = np.exp(3 * (T - 1)) * cosine(T, 700.2, 1)
    lines = tones(grown + 1e-3 * rng.standard_normal(N))
    assert lines.kind.tolist() == ["growing"]
    assert (lines.decay[0], lines.peak_amplitude[0]) == pytest.approx((-3, 1), rel=1e-3)
    assert lines.q[0] < 0
    assert taken_out(grown, lines.waveform(T)) > 50


def test_two_resonances_have_their_widths_and_no_waveform(rng):
    x = driven(rng, 4000, 15) + driven(rng, 4120, 15) + 0.05 * rng.standard_normal(N)
    lines = tones(x)
    lines = lines[np.argsort(lines.frequency)]
    assert lines.kind.tolist() == ["resonance"] * 2
    assert np.all(np.abs(lines.frequency - [4000, 4120]) < 4 * lines.frequency_stderr)
    assert np.all(np.abs(lines.decay - 2 * np.pi * 15) < 4 * lines.decay_stderr)
    np.testing.assert_array_equal(lines.waveform(T), lines.offset)


def test_a_mode_that_is_struck_again_and_again_is_a_resonance(rng):
    since = T - np.arange(0.03, 0.95, 0.11)[:, None]
    phases = rng.uniform(0, 2 * np.pi, (len(since), 1))
    rings = (since >= 0) * np.exp(-50 * np.abs(since)) * np.cos(2 * np.pi * 3000 * since + phases)
    (line,) = tones(rings.sum(axis=0) + 1e-3 * rng.standard_normal(N))
    assert line.kind == "resonance"
    assert line.frequency == pytest.approx(3000, abs=4 * line.frequency_stderr)
    assert line.decay == pytest.approx(50, rel=0.5)


def test_a_vibrato_is_one_line(rng):
    x = np.cos(2 * np.pi * 3000 * T + 3 * np.sin(2 * np.pi * 6 * (T + 0.15 * T**2)))
    lines = tones(x + 1e-3 * rng.standard_normal(N))
    assert lines.amplitude[0] == pytest.approx(1, abs=0.02)
    assert taken_out(x, lines[:1].waveform(T)) > 20


def test_a_faint_sweep_is_listed(rng):
    n = 2**19
    t = np.arange(n) / n
    x = 0.1 * np.exp(2j * np.pi * n * (0.12 * t + 0.01 * t**2))
    (line,) = tones(x + 0.7 * rng.standard_normal(2 * n).view(complex), method="dense")
    assert (line.frequency / n, line.amplitude) == pytest.approx((0.13, 0.1), rel=0.1)


def test_a_carrier_near_the_centre_is_a_line_and_an_offset_is_not(rng):
    noise = 0.01 * rng.standard_normal(2 * N).view(complex)
    lines = tones(0.2 * np.exp(0.6j * np.pi * T) + noise)
    assert (*lines.frequency, *lines.amplitude) == pytest.approx((0.3, 0.2), rel=0.01)
    assert abs(lines.offset) < 0.003
    lines = tones(0.2 + noise)
    assert (len(lines), lines.offset, lines.trend) == (0, pytest.approx(0.2, abs=1e-3), 0)


def test_a_trend_has_its_size_and_leaves_the_lowest_line_alone(rng):
    drift = 2 * np.exp(-3 * T)
    lines = tones(drift + 0.05 * cosine(T, 4.3, 1) + 1e-3 * rng.standard_normal(N))
    assert (*lines.frequency, *lines.amplitude) == pytest.approx((4.3, 0.05), rel=2e-3)
    assert lines.trend == pytest.approx(drift.std(), rel=0.05)
    assert "trend" in repr(lines)


def test_sidebands_have_no_fundamental(rng):
    """Near enough, these are the 74th, 75th and 87th harmonics of 57."""
    cycles = [4719, 4719 + 247.4, 4719 - 247.4, 4719 - 2 * 247.4, 3539.25 + 3 * 247.4]
    x = sum(cosine(T, f, f) * 0.9**i for i, f in enumerate(cycles))
    assert not tones(x + rng.standard_normal(N)).harmonic.any()


def test_the_notes_of_a_tune_are_no_harmonics(rng):
    """Each is struck several times. They are the 3rd, 8th, 18th and 19th multiples of 240."""
    x = 1e-3 * rng.standard_normal(N)
    for order in (3, 8, 18, 19):
        for start in np.arange(5) / 6 + rng.uniform(0, 0.1, 5):
            ring = np.exp(-30 * np.abs(T - start)) * cosine(T, 240 * order, rng.uniform(0, 7))
            x += (start < T) * ring
    lines = tones(x)
    assert list(lines.kind) == ["resonance"] * 4
    assert not lines.harmonic.any()


def test_the_fundamental_is_that_of_the_strong_partials(rng):
    """The pitch rises, and the weak partials sound only at the end."""
    turn = 2 * np.pi * (400 * T + T**2) + np.cumsum(rng.normal(0, 0.002, N))
    x = sum(np.cos(k * turn) / k for k in (1, 2, 3))
    x += sum(0.02 * (T > 0.7) * np.cos(k * turn) for k in range(4, 16))
    lines = tones(x + 1e-3 * rng.standard_normal(N))
    assert list(lines.harmonic[:3]) == [1, 2, 3]
    assert lines.fundamental[0] == pytest.approx((turn[-1] - turn[0]) / (2 * np.pi), abs=0.1)


def test_a_line_beside_a_harmonic_is_not_the_alias_of_a_higher_one(rng):
    """At 20 samples a period, the 15th harmonic falls on the 5th."""
    for miss in np.geomspace(0.005, 0.2, 12):
        x = sum(cosine(T, 1000 * k + miss * (k == 5), k) / k for k in range(1, 10))
        assert tones(x + 0.3 * rng.standard_normal(N)).harmonic.max() == 9


def test_a_band_of_noise_is_no_oscillator(rng):
    shape = scipy.signal.butter(4, [2500, 3500], "band", fs=N)
    band = scipy.signal.lfilter(*shape, rng.standard_normal(N))
    lines = tones(band + 0.05 * rng.standard_normal(N))
    assert list(lines.kind) == ["resonance"]
    assert lines.phase_stderr[0] == np.pi
    assert lines.frequency[0] == pytest.approx(3000, abs=50)
    assert lines.amplitude[0] == pytest.approx(np.sqrt(2) * band.std(), rel=0.1)


def test_the_limit_follows_the_noise(rng):
    x = np.cumsum(rng.standard_normal(N))
    lines, places = tones(x), np.array([300, 1000, 6000])
    in_a_bin = 1 / np.sqrt(N) / np.sin(np.pi * places / N)
    limits = lines.limit_at(places)
    assert np.all((2 * in_a_bin < limits) & (limits < 12 * in_a_bin))
    assert lines.detection_limit == lines.limit_at(np.arange(N // 2 + 1)).max()
    more = tones(x + 2 * limits @ cosine(T, places[:, None] + 0.4))
    np.testing.assert_allclose(np.sort(more.frequency), places + 0.4, atol=0.2)
    (curve,) = (c for c in lines.plot(Figure().subplots()).lines if "limit" in c.get_label())
    assert np.ptp(curve.get_ydata()) > 30


def test_the_limit_is_known_only_where_lines_were_sought(rng):
    lines = tones(rng.standard_normal(N), band=(1000, 2000))
    assert np.isinf(lines.limit_at([[900, 1500], [2000, 2100]])).tolist() == [
        [True, False],
        [False, True],
    ]
    with pytest.raises(ValueError, match="real numbers"):
        lines.limit_at("1500")


def test_some_of_the_lines_are_tones_whose_limit_allows_for_the_others(rng):
    waves = [cosine(T, 500.3), 0.5 * cosine(T, 1500.2), 0.25 * cosine(T, 4000.7)]
    lines = tones(sum(waves) + 1e-3 * rng.standard_normal(N))
    for index in (slice(0, 3, 2), [0, 2], np.array([True, False, True])):
        some = pickle.loads(pickle.dumps(lines[index]))
        assert list(some.frequency) == list(lines.frequency[[0, 2]])
        np.testing.assert_allclose(some.waveform(T), waves[0] + waves[2], atol=1e-3)
        assert some.limit_at(2500) < 1e-3 < 0.5 < some.limit_at(1500.2) == some.detection_limit
    assert len(lines[:0]) == 0
    with pytest.raises(IndexError):
        lines[[True, False]]


def test_a_survey_follows_a_slow_wander_and_says_when_it_cannot(rng):
    n = 2**22
    t = np.arange(n) / n
    x = np.cos(2 * np.pi * wandering_turns(rng, 400_000, 20, n))
    lines = tones(x + 0.01 * rng.standard_normal(n), 1, method="peel")
    assert lines.samples_read < n / 2
    assert abs(lines.frequency[0] - 400_000) < 4 * lines.frequency_stderr[0] < 2
    assert taken_out(x[: -n // 50], lines.waveform(t[: -n // 50])) > 25

    x = np.cos(2 * np.pi * wandering_turns(rng, 400_000, 3000, n))
    lines = tones(x + 0.01 * rng.standard_normal(n), 1, method="peel")
    assert abs(lines.frequency[0] - 400_000) < 4 * lines.frequency_stderr[0] < 3000
    with pytest.raises(ValueError, match="verify=True"):
        lines.waveform(t)
    verified = tones(x + 0.01 * rng.standard_normal(n), 1, method="peel", verify=True)
    assert taken_out(x, verified.waveform(t)) > 25


@pytest.mark.parametrize("verify", [False, True])
def test_a_track_has_a_phase_against_its_mean_frequency(rng, verify):
    def angle(t):
        return 2 * np.pi * (0.1 * t + 4e-10 * t**2) + 20 * np.sin(t / 4e5)

    x = np.cos(angle(np.arange(2.0**23))) + 0.01 * rng.standard_normal(2**23)
    tracks = dsft.track(x, 1, verify=verify)
    whole = tracks.phase[0] + 2 * np.pi * tracks.frequency[0].mean() * tracks.time
    missed = whole - angle(tracks.time)
    assert np.ptp(missed) < 0.02
    assert abs(np.angle(np.exp(1j * missed.mean()))) < 0.01


def test_track_follows_what_tones_finds(rng):
    n = 2**23
    x = 0.04 * np.exp(0.7j * np.arange(n)) + 0.7 * rng.standard_normal(2 * n).view(complex)
    lines = dsft.tones(x, 1)
    for wanted in (lines, 1):
        (frequency,) = dsft.track(x, wanted).frequency
        assert np.mean(np.abs(2 * np.pi * frequency - 0.7) < 1e-3) > 0.95
    assert len(dsft.track(x, lines[:0])) == 0
    with pytest.raises(ValueError, match="another length or rate"):
        dsft.track(x[1:], lines)


def test_the_command_gives_the_new_members_and_says_where_the_limit_rises(rng, tmp_path, capsys):
    ring = (T >= 0.3) * np.exp(-12 * (T - 0.3)) * cosine(T, 880)
    np.save(path := tmp_path / "x.npy", ring + 0.01 * cosine(T, 5000) + 1e-3 * rng.normal(size=N))
    arguments = ["tones", str(path), "--sample-rate", str(N), "-s", "1"]
    main(arguments)
    text = capsys.readouterr().out
    assert "onset (s)" in text
    assert re.search(r"above -[56]\d.\d dB over most of the band, or -39.\d dB near 5000 Hz", text)
    main([*arguments, "--json"])
    (line,) = json.loads(capsys.readouterr().out)["tones"]
    assert (line["onset"], line["q"], line["width"]) == pytest.approx((0.3, 230.4, 0), rel=2e-3)
    assert 0 < line["decay_stderr"] < 0.01


def test_with_a_few_gaps_an_unlisted_line_raises_the_limit_only_where_it_lies(rng):
    x = cosine(T, 500.3) + 0.5 * cosine(T, 4000.7) + 0.01 * rng.standard_normal(N)
    lines = dsft.tones(np.ma.masked_where(rng.random(N) < 0.02, x), 1, sample_rate=N)
    assert lines.method == "fit"
    assert lines.limit_at(2000) < 0.005 < 0.5 < lines.limit_at(4000.7)


def test_the_plot_shows_the_largest_line_that_is_not_listed(rng):
    lines = tones(
        cosine(T, 300) + 0.01 * cosine(T, 2500) + 0.01 * rng.standard_normal(N), 1, method="dense"
    )
    assert 2500 < lines.plot(Figure().subplots()).get_xlim()[1] < 5000


@pytest.mark.parametrize("noise", [1e-4, 0.5])
def test_a_wander_of_about_a_bin_is_not_spelt_by_modes(rng, noise):
    n, errors = 4000, []
    for _ in range(300):
        walk = np.cumsum(rng.standard_normal(n))
        cycles = rng.uniform(500, 1500) + (walk - walk.mean()) / walk.std() * rng.uniform(0.5, 1.2)
        line = tones(np.cos(2 * np.pi * np.cumsum(cycles) / n) + rng.normal(0, noise, n), 1)[0]
        assert abs(line.amplitude - 1) < min(0.07, 5 * line.amplitude_stderr)
        errors.append(line.amplitude_stderr)
    assert np.median(errors) < 0.004 + 2 * noise * np.sqrt(2 / n)


def test_a_line_that_drifts_and_fades_a_little_is_one(rng):
    for sweep in np.linspace(1.3, 1.9, 13):
        size = 1 - 0.45 * (T - 0.5)
        x = size * np.cos(2 * np.pi * (716.4 * T + sweep * (T - 0.5) ** 2 / 2))
        line = tones(x + rng.normal(0, 1e-4, N))[0]
        assert line.amplitude == pytest.approx(np.sqrt(np.mean(size**2)), abs=0.02)


def test_the_mean_frequency_of_a_clean_slow_wander_has_an_honest_error(rng):
    misses = []
    for _ in range(100):
        walk = np.interp(T, np.linspace(0, 1, 6), rng.standard_normal(6))
        cycles = rng.uniform(2500, 2501) + 0.6 * (walk - walk.mean()) / walk.std()
        line = tones(np.cos(2 * np.pi * np.cumsum(cycles) / N) + rng.normal(0, 1e-5, N), 1)[0]
        if line.kind == "varying":
            misses.append(abs(line.frequency - cycles.mean()) / line.frequency_stderr)
    assert len(misses) > 50
    assert 0.3 < np.percentile(misses, 90) < 2.5


def test_a_faint_member_that_passes_for_a_sideband_spoils_no_family(rng):
    sizes = {3000.2: 1, 9000.6: 0.03, 5900.4: 1e-3, 6000.4: 2e-4, 5800.4: 1.5e-4}
    x = sum(size * np.cos(2 * np.pi * cycles * T) for cycles, size in sizes.items())
    assert tones(x + rng.normal(0, 1e-4, N)).harmonic.tolist() == [1, 3, 0, 2, 0]
