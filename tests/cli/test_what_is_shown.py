"""The tables and the pictures, as someone reads them who has no manual."""

import json

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from scipy.io import wavfile

import dsft
from dsft._plots.pictures import draw_view
from dsft._plots.tracks import linked

T = np.arange(200_000) / 1000


def test_errors_have_no_exponent(run, rng, tmp_path):
    x = 9000 * np.cos(2 * np.pi * 50 * T[:1000]) + rng.normal(0, 1000, 1000)
    np.save(path := tmp_path / "a.npy", x)
    out = run(path, "--sample-rate", 1000, "--at", 50)[1]
    assert "e+0" not in out + repr(dsft.tones(x))
    assert out.splitlines()[1].split()[2] in ("40", "50")


def test_the_channel_and_the_unit_are_named(run, tmp_path):
    h5py = pytest.importorskip("h5py")
    with h5py.File(path := tmp_path / "a.h5", "w") as file:
        for name in "front", "back":
            file.create_dataset(name, data=np.cos(T[:999] * 99)).attrs["units"] = "m/s^2"
    assert "This is back. Amplitudes are in m/s^2." in run(path, "--channel", "back")[1]
    assert json.loads(run(path, "--channel", "back", "--json")[1])["unit"] == "m/s^2"
    wavfile.write(path := tmp_path / "a.wav", 1000, np.zeros((999, 2), np.int16))
    assert run(path, "--channel", 1)[1].endswith(
        "all the same.\nThis is channel 1. 0 dB is full scale.\n"
    )


@pytest.mark.parametrize(
    ("rate", "period", "shown"), [(10, 12.5, "(s)"), (1 / 600, 43_200, "(days)")]
)
def test_slow_lines_have_a_period(run, tmp_path, rate, period, shown):
    np.save(path := tmp_path / "a.npy", np.cos(2 * np.pi * np.arange(2000) / rate / period))
    heading, row = run(path, "--sample-rate", rate)[1].splitlines()[:2]
    assert f"period {shown}" in heading
    assert float(row.split()[2]) == pytest.approx(period / (86_400 if "days" in shown else 1))


def test_a_gap_in_time_is_called_one(run, tmp_path):
    t = np.r_[0:300, 500:800] / 100
    np.savetxt(
        path := tmp_path / "a.csv",
        np.c_[t, np.cos(20 * t)],
        "%.4f",
        ",",
        header="time (s),x",
        comments="",
    )
    assert "line 302: the times skip some samples (200 in all" in run("view", path, "--json")[2]


def test_each_track_shows_its_drift_and_its_level():
    turn = 2 * np.pi * (50 * T + 0.3 * np.sin(T / 20))
    tracks = dsft.track(np.cos(turn) + 0.1 * np.cos(3 * turn), 2, sample_rate=1000)
    third, first, level = tracks.plot(Figure().subplots()).figure.axes
    for ax, pitch in (first, 50), (third, 150):
        assert ax.get_ylim() == pytest.approx((pitch * (1 - 3e-4), pitch * (1 + 3e-4)), rel=1e-4)
    assert [np.median(each.get_ydata()) for each in level.lines] == pytest.approx([0, -20], abs=0.1)
    (ax := Figure().subplots()).imshow([[0]])
    assert tracks.plot(ax).figure.axes == [ax]


def test_the_lists_of_intervals_are_linked_by_frequency():
    lists = [np.array(each) for each in ([50.0, 150.0], [150.2, 50.1], [], [99.0, 50.0])]
    sizes = [np.where(each < 60, 9, each / 100) for each in lists]
    zeros = [0 * each for each in lists]
    expected = [[50, 50.1, np.nan, 50], [150, 150.2, np.nan, np.nan], [np.nan] * 3 + [99]]
    np.testing.assert_array_equal(linked(lists, zeros, zeros, sizes, 0.1)[0], expected)


def test_view_shows_a_faint_line_and_its_ticks_keep_apart(rng):
    x = (
        np.cos(2 * np.pi * 50 * T)
        + 2e-5 * np.cos(2 * np.pi * 300 * T)
        + rng.normal(0, 3e-5, len(T))
    )
    seen, figure = dsft.overview(x, sample_rate=1000), Figure((12, 7.5), layout="constrained")
    draw_view(figure, seen, dsft.tones(x, sample_rate=1000), "", is_log=False)
    FigureCanvasAgg(figure).draw()
    (image,) = figure.axes[0].images
    shades = np.median(image.norm(image.get_array()).filled(), axis=1)
    assert shades[round(0.6 * len(shades)) + np.arange(-1, 2)].max() > 0.3 + np.median(shades)
    for ax in *figure.axes, *figure.axes[-1].child_axes:
        boxes = [each.get_window_extent() for each in ax.get_xticklabels() if each.get_visible()]
        assert all(box.count_overlaps(boxes) == 1 for box in boxes if ax.axison)
