"""`sfftn` and its kin, against NumPy's dense transforms and functions with known bins."""

import math
import warnings

import field_cases as cases
import field_soak
import numpy as np
import pytest
import scipy.signal

import dsft

PAIRS = [(dsft.sfftn, np.fft.fftn), (dsft.rsfftn, np.fft.rfftn), (dsft.isfftn, np.fft.ifftn)]
SHAPES = [
    (256, 256),
    (211, 223),
    (101, 101),
    (360, 250),
    (8, 1, 10_007),
    (6, 2 * 5003),
    (1, 30_011, 1),
    (5000, 6, 1),
    (40, 40, 40),
    (4, 5, 6, 7, 8, 9),
    (2,) * 16,
    (20_000,),
]


def assert_exact(result, truth, method="peel", tolerance=1e-10):
    assert result.method == method
    np.testing.assert_allclose(result.to_dense(), truth, rtol=0, atol=tolerance * abs(truth).max())
    assert len(result) == np.sum(abs(truth) > tolerance * abs(truth).max())


def assert_keeps_promise(result, truth, s):
    assert result.method == "peel"
    assert not field_soak.faults_of(result, truth, s)


def assert_has_bins(result, bins, amplitudes):
    assert result.method == "peel"
    found = dict(zip(map(tuple, result.indices.tolist()), result.values, strict=True))
    assert found == pytest.approx(
        dict(zip(map(tuple, bins.tolist()), amplitudes, strict=True)), abs=1e-9
    )


@pytest.mark.parametrize("shape", SHAPES, ids=str)
@pytest.mark.parametrize(("sparse", "dense"), PAIRS)
@pytest.mark.parametrize("method", ["peel", "dense"])
def test_matches_numpy(rng, shape, sparse, dense, method):
    x = cases.scattered(rng, shape, 12)
    for signal in (x.real,) if sparse is dsft.rsfftn else (x, x.real):
        result = sparse(signal, 30, method=method)
        assert_exact(result, dense(signal), method)
        assert method == "dense" or result.samples_read < x.size


@pytest.mark.parametrize(
    "shape", [(1, 1), (1, 2), (2, 1), (3, 3), (2, 2, 2), (5, 4), (4, 7)], ids=str
)
@pytest.mark.parametrize(("sparse", "dense"), PAIRS)
@pytest.mark.parametrize("method", ["auto", "peel"])
def test_every_bin_of_a_tiny_array(rng, shape, sparse, dense, method):
    x = rng.standard_normal(shape)
    np.testing.assert_allclose(sparse(x, 99, method=method).to_dense(), dense(x), atol=1e-12)


@pytest.mark.parametrize(("sparse", "dense"), PAIRS)
@pytest.mark.parametrize("norm", [None, "ortho", "forward"])
@pytest.mark.parametrize("method", ["peel", "dense"])
def test_norms(rng, sparse, dense, norm, method):
    x = cases.scattered(rng, (120, 130), 5).real
    assert_exact(sparse(x, 10, norm=norm, method=method), dense(x, norm=norm), method)


def test_one_side_has_both_twins_where_numpy_has():
    row, column = np.ogrid[:300, :200]
    x = 1 + np.cos(2 * np.pi * 7 * row / 300) * (2 + (-1.0) ** column) + (-1.0) ** row
    assert_exact(dsft.rsfftn(x, 6, method="peel"), np.fft.rfftn(x))


@pytest.mark.parametrize(
    "view",
    [
        np.asfortranarray,
        lambda x: x[::-1, :, ::-2],
        lambda x: x.transpose(2, 0, 1),
        lambda x: np.broadcast_to(x[:, :1], x.shape),
        lambda x: x.astype(">c16"),
        lambda x: x.astype(np.clongdouble),
        lambda x: x.imag,
    ],
)
@pytest.mark.parametrize(
    "options", [{"method": "peel"}, {"method": "peel", "verify": True}, {"method": "dense"}]
)
def test_any_layout_is_read_in_place(rng, view, options):
    x = view(cases.scattered(rng, (30, 40, 50), 6))
    x.flags.writeable = False
    assert_exact(dsft.sfftn(x, 12, **options), np.fft.fftn(x.astype(complex)), options["method"])


@pytest.mark.parametrize("dtype", ["u1", "i2", ">i4", "f2", "f4", "?"])
def test_any_type(rng, dtype):
    x = (40 * cases.scattered(rng, (500, 600), 3).real + 125).astype(dtype)
    x = x if dtype != "?" else cases.scattered(rng, (500, 600), 1).real > 0
    result = dsft.rsfftn(x, 2, method="peel")
    assert result.method == "peel"
    assert not field_soak.faults_of(result, np.fft.rfftn(x.astype(float)), 2, rounding=2e-3)


@pytest.mark.parametrize("size", [1e-200, 1e200])
def test_any_scale(rng, size):
    x = cases.scattered(rng, (128, 150), 9)
    result = dsft.sfftn(x * size, 9, method="peel")
    np.testing.assert_allclose(result.to_dense() / size, np.fft.fftn(x), atol=1e-9 * x.size)


@pytest.mark.parametrize(
    ("extents", "steps"), [((16, 16), 1), ((16, 16), 32), ((1, 200), 1), ((8, 8), (64, 3))]
)
@pytest.mark.parametrize("shape", [(512, 512), (509, 521)])
def test_blocks_and_lattices_of_bins(rng, shape, extents, steps):
    bins = cases.block_of_bins(rng, shape, extents, steps)
    amplitudes = cases.phases(rng, len(bins))
    x = cases.with_bins(shape, bins, amplitudes)
    for seed in range(5):
        result = dsft.sfftn(x, len(bins), norm="forward", method="peel", seed=seed)
        assert_has_bins(result, bins, amplitudes)
        assert result.samples_read < x.size / 3


@pytest.mark.parametrize(("shape", "tile"), [((1024, 1024), (8, 8)), ((200,) * 3, (4, 4, 4))])
@pytest.mark.parametrize("snr", [300, 30])
def test_a_pattern_of_tiles(rng, shape, tile, snr):
    bins = cases.block_of_bins(rng, shape, tile, np.floor_divide(shape, tile))
    x = cases.with_noise(rng, cases.with_bins(shape, bins, cases.phases(rng, 64)), snr)
    truth = np.fft.fftn(x)
    for seed in range(3):
        result = dsft.sfftn(x, 64, method="peel", seed=seed)
        assert_keeps_promise(result, truth, 64)
        assert result.samples_read < x.size / 3


@pytest.mark.parametrize("shape", [(1024, 1024), (1009, 1013), (100, 100, 100)], ids=str)
@pytest.mark.parametrize("snr", [0, 20, 60])
def test_noise(rng, shape, snr):
    x = cases.with_noise(rng, cases.scattered(rng, shape, 20), snr)
    truth = np.fft.fftn(x)
    results = [dsft.sfftn(x, 20, method="peel", seed=seed) for seed in range(5)]
    for result in results:
        assert_keeps_promise(result, truth, 20)
        assert result.samples_read < x.size / 10
    errors = [abs(r.values - truth[tuple(r.indices.T)]) / r.stderr for r in results]
    assert 0.5 < np.sqrt(np.mean(np.square(errors))) < 1.3


@pytest.mark.parametrize("number", [*range(44), 1033, 1428, 1604, 4013, 4947, 8996])
def test_the_soak(number):
    assert field_soak.run_case(number)[2] <= {"sparse"}


@pytest.mark.parametrize(
    "family", ["between bins", "dead columns", "faint grating", "compressible"]
)
def test_spectra_that_are_not_sparse(rng, family):
    x = cases.FIELD_FAMILIES[family](rng, (1024, 768), 4)
    truth = np.fft.fftn(x)
    for seed in range(5):
        assert_keeps_promise(dsft.sfftn(x, 4, method="peel", seed=seed), truth, 4)


@pytest.mark.parametrize("shape", [(60, 67, 60), (17, 4096)])
def test_dead_slices_that_short_steps_miss(rng, shape):
    x = cases.scattered(rng, shape, 25)
    x[rng.permutation(shape[0])[: 1 + shape[0] // 20]] = 0
    truth = np.fft.fftn(x)
    for seed in range(100):
        result = dsft.sfftn(x, 25, method="peel", seed=seed)
        assert not field_soak.faults_of(result, truth, 25)


@pytest.mark.parametrize("window", ["hann", "flattop", ("kaiser", 8)])
@pytest.mark.parametrize(
    "options", [{"method": "peel"}, {"method": "peel", "verify": True}, {"method": "dense"}]
)
def test_a_window_goes_along_each_axis(rng, window, options):
    x = cases.between_bins(rng, (600, 1, 700), 1)
    tapers = np.ix_(*(scipy.signal.get_window(window, n) for n in x.shape))
    result = dsft.sfftn(x, 4, window=window, **options)
    assert result.method == options["method"]
    assert not field_soak.faults_of(result, np.fft.fftn(x * math.prod(tapers)), 4)


@pytest.mark.parametrize("shape", [(300, 400), (3, 300_007), (300_007, 2), (70, 70, 70)], ids=str)
@pytest.mark.parametrize("s", [5, 250])
def test_verify_gives_exact_values(rng, shape, s):
    x = cases.with_noise(rng, cases.scattered(rng, shape, s), 50)
    truth = np.fft.fftn(x)
    result = dsft.sfftn(x, s, method="peel", verify=True)
    assert_keeps_promise(result, truth, s)
    assert result.blind_spot == 0
    np.testing.assert_allclose(result.values, truth[tuple(result.indices.T)], rtol=1e-11)


def test_verify_sees_one_hot_pixel(rng):
    x = cases.scattered(rng, (700, 700), 5)
    x[123, 456] = 1e4
    with pytest.warns(dsft.ConvergenceWarning, match="spikes"):
        result = dsft.sfftn(x, 10, method="peel", verify=True)
    assert result.detection_limit > 0.99e4
    assert dsft.sfftn(x, 10, verify=True).method == "dense"


def test_auto_turns_dense_on_noise(rng):
    x = rng.standard_normal((200, 300))
    result = dsft.sfftn(x, 8)
    assert result.method == "dense"
    assert result.samples_read < 1.5 * x.size
    np.testing.assert_allclose(abs(result.values), np.sort(abs(np.fft.fftn(x)), None)[:-9:-1])


def test_zeros():
    result = dsft.sfftn(np.zeros((300, 300)), 3, method="peel")
    assert (result.indices.shape, result.detection_limit) == ((0, 2), 0)


@pytest.mark.parametrize("shape", [(512, 512), (509, 521)])
@pytest.mark.parametrize("most", [1, 40, 700, 5000])
def test_max_samples(rng, shape, most):
    x = cases.with_noise(rng, cases.scattered(rng, shape, 40), 0)
    with pytest.warns(dsft.ConvergenceWarning, match="max_samples"):
        result = dsft.sfftn(x, 40, max_samples=most)
    assert result.samples_read <= most
    assert field_soak.faults_of(result, np.fft.fftn(x), 40) <= {"short of the promise"}


@pytest.mark.parametrize("most", [10_000, 40_000])
def test_bins_of_a_lattice_do_not_pass_for_others(rng, most):
    shape = (128, 60, 2, 16)
    bins = cases.block_of_bins(rng, shape, (7, 5, 2, 4), (18, 12, 1, 4))
    x = cases.with_bins(shape, bins, np.ones(len(bins)))
    truth = np.fft.fftn(x)
    for seed in range(20):
        with warnings.catch_warnings(action="ignore", category=dsft.ConvergenceWarning):
            result = dsft.sfftn(x, len(bins), max_samples=most, seed=seed)
        assert not field_soak.faults_of(result, truth, len(bins)) & {"false bin", "missed bin"}


@pytest.mark.parametrize(
    "options", [{"method": "peel"}, {"method": "peel", "verify": True}, {"method": "dense"}]
)
def test_workers_change_nothing(rng, options):
    x = cases.with_noise(rng, cases.scattered(rng, (1000, 1100), 300), 15)
    one, three = (dsft.sfftn(x, 300, workers=workers, **options) for workers in (1, 3))
    assert one.method == options["method"]
    np.testing.assert_array_equal(one.indices, three.indices)
    np.testing.assert_array_equal(one.values, three.values)


@pytest.mark.parametrize(("n", "d"), [(64, 10), (65, 10), (31, 25), (64, 100)])
@pytest.mark.parametrize("s", [5, 100])
def test_a_function_takes_few_samples(rng, n, d, s):
    bins, amplitudes = cases.random_bins(rng, (n,) * d, s), cases.phases(rng, s)
    result = dsft.sfftn(cases.function_with_bins((n,) * d, bins, amplitudes), s, norm="forward")
    assert_has_bins(result, bins, amplitudes)
    assert result.samples_read <= 4 * s * (d + 1) + 2000


@pytest.mark.parametrize("s", [110, 150, 220])
def test_orders_that_are_far_apart_cost_few_samples(rng, s):
    shape = (31,) * 25
    bins, amplitudes = cases.random_bins(rng, shape, s), rng.choice([-1.0, 1.0], s)
    result = dsft.sfftn(cases.function_with_bins(shape, bins, amplitudes), s, norm="forward")
    assert_has_bins(result, bins, amplitudes)
    assert result.samples_read <= 4 * s * 26 + 2000


def test_bins_that_vanish_on_the_first_cosets_are_found(rng):
    shape = (31,) * 8
    bins, amplitudes = cases.random_bins(rng, shape, 6), cases.phases(rng, 6)
    steady = cases.function_with_bins(shape, bins[:4], amplitudes[:4])._reader
    every = cases.function_with_bins(shape, bins, amplitudes)._reader
    readers = iter([steady])  # no fixed function would vanish at random places

    def samples(places):
        return next(readers, every).read(places)

    result = dsft.sfftn(dsft.from_function(samples, shape), 6, norm="forward")
    assert_has_bins(result, bins, amplitudes)


@pytest.mark.parametrize(
    "shape",
    [
        (2**48, 2**48),
        (2**31 - 1,) * 2,
        (1_000_003, 999_983, 12),
        (64, 64, 64, 10**9 + 7),
        (10**12,),
    ],
    ids=str,
)
def test_a_function_with_long_axes(rng, shape):
    bins, amplitudes = cases.random_bins(rng, shape, 8), cases.phases(rng, 8)

    def samples(places):
        assert (places.dtype, places.shape[1:]) == (np.int64, (len(shape),))
        circles = (places.astype(object)[:, None] * bins.astype(object) % shape / shape).sum(2)
        return np.exp(2j * np.pi * circles.astype(float)) @ amplitudes

    result = dsft.sfftn(dsft.from_function(samples, shape), 8, norm="forward")
    assert_has_bins(result, bins, amplitudes)
    assert result.samples_read < 20_000
    places = rng.integers(0, shape, (20, len(shape)))
    np.testing.assert_allclose(result.evaluate(places), samples(places), atol=1e-9)


@pytest.mark.parametrize(
    ("extents", "step"), [((2,) * 6 + (1,) * 4, 32), ((4,) * 4 + (1,) * 6, 16)]
)
@pytest.mark.parametrize("others", [0, 20])
def test_a_lattice_over_many_axes(rng, extents, step, others):
    shape = (64,) * 10
    bins = np.vstack(
        [cases.block_of_bins(rng, shape, extents, step), rng.integers(0, 64, (others, 10))]
    )
    amplitudes = cases.phases(rng, len(bins))
    f = cases.function_with_bins(shape, bins, amplitudes)
    for seed in range(5):
        result = dsft.sfftn(f, len(bins), norm="forward", seed=seed)
        assert_has_bins(result, bins, amplitudes)
        assert result.samples_read < 20 * len(bins) * 11


def test_a_real_function_of_parities():
    def samples(places):
        return np.sum(places % 2, axis=1) ** 2.0

    result = dsft.rsfftn(dsft.from_function(samples, (64,) * 30), 500, norm="forward")
    assert (result.method, len(result)) == ("peel", 1 + 30 + 30 * 29 // 2)
    places = np.random.default_rng(0).integers(0, 64, (30, 30))
    np.testing.assert_allclose(result.evaluate(places), samples(places), atol=1e-8)


def test_a_thousand_axes(rng):
    shape = (2, 3) * 500
    bins, amplitudes = cases.random_bins(rng, shape, 10), cases.phases(rng, 10)
    result = dsft.sfftn(cases.function_with_bins(shape, bins, amplitudes), 10, norm="forward")
    assert_has_bins(result, bins, amplitudes)


def test_a_real_function_whose_variables_meet_in_pairs():
    def samples(places):
        t = 2 * np.pi * places / 32
        return 1 + np.sum(np.cos(t[:, :-1]) * np.sin(2 * t[:, 1:]), axis=1)

    result = dsft.rsfftn(dsft.from_function(samples, (32,) * 30), 200, norm="forward")
    assert (result.method, len(result)) == ("peel", 1 + 28 * 4 + 2)
    places = np.random.default_rng(0).uniform(-50, 50, (30, 30))
    np.testing.assert_allclose(result.evaluate(places), samples(places), atol=1e-9)


@pytest.mark.parametrize("options", [{"method": "dense"}, {"method": "peel", "verify": True}])
def test_a_pass_over_a_function(rng, options):
    x = cases.scattered(rng, (130, 90, 70), 6)
    f = dsft.from_function(lambda places: x[tuple(places.T)], x.shape)
    assert_exact(dsft.sfftn(f, 6, **options), np.fft.fftn(x), options["method"])


def test_the_splines():
    splines = cases.Splines()
    assert splines.energy == pytest.approx(3.86052137)
    f = dsft.from_function(splines, splines.shape)
    with warnings.catch_warnings(action="ignore", category=dsft.ConvergenceWarning):
        result = dsft.sfftn(f, 1000, norm="forward", max_samples=400_000)
    assert result.samples_read <= 400_000
    assert splines.error_of(result) < 1.3e-2


@pytest.mark.parametrize("method", ["dmsft4", "clw", dsft.DMSFT(), dsft.MonteCarlo()])
@pytest.mark.parametrize("shape", [(64,), (8, 8)])
def test_the_papers_methods_are_refused(method, shape):
    with pytest.raises(ValueError, match=r"(?i)method=.*(dmsft|clw|montecarlo).*paper's"):
        dsft.sfftn(np.ones(shape), 1, method=method)


def ones(places):
    return np.ones(len(places))


def vast(func=ones):
    return dsft.from_function(func, (64,) * 20)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: dsft.sfftn(3.0, 1), ValueError, "at least one axis"),
        (lambda: dsft.sfftn(np.ones((3, 0)), 1), ValueError, "one sample"),
        (lambda: dsft.sfftn([["a"]], 1), TypeError, "numeric"),
        (lambda: dsft.sfftn(np.ma.masked_equal(np.eye(4), 1), 1), TypeError, "masked"),
        (lambda: dsft.sfftn(np.ones((4, 4)), 0), ValueError, "s must"),
        (lambda: dsft.sfftn(np.ones((4, 4)), [1]), TypeError, "s must"),
        (lambda: dsft.rsfftn(np.ones((4, 4), complex), 1), TypeError, "use sfftn"),
        (lambda: dsft.rsfftn(vast(lambda t: 1j * ones(t)), 1), TypeError, "use sfftn"),
        (lambda: dsft.sfft(vast(), 1), TypeError, "call sfftn"),
        (lambda: dsft.from_function(ones, (2,) * 1001), ValueError, "1,000 axes"),
        (lambda: dsft.from_function(ones, ()), ValueError, "1,000 axes"),
        (lambda: dsft.from_function(ones, (4, 0)), ValueError, "axis's length"),
        (lambda: dsft.sfftn(vast(lambda t: t), 1), ValueError, "one sample for each place"),
        (lambda: dsft.sfftn(vast(lambda t: np.nan * ones(t)), 1), ValueError, r"NaN at index \("),
        (lambda: dsft.sfftn(vast(lambda t: 1 / 0), 1), ZeroDivisionError, "division"),
        (lambda: dsft.sfftn(vast(), 1, verify=True), ValueError, "every sample"),
        (lambda: dsft.sfftn(vast(), 1, method="dense"), MemoryError, "memory"),
        (lambda: dsft.sfftn(vast(), 1).to_dense(), MemoryError, "indices and values"),
        (
            lambda: dsft.sfftn(dsft.from_function(ones, (64,) * 200), 1),
            ValueError,
            'norm="forward"',
        ),
        (lambda: dsft.sfftn(vast(lambda t: 1e300 * ones(t)), 1), ValueError, 'norm="forward"'),
    ],
)
def test_bad_input(call, error, message):
    with pytest.raises(error, match=message):
        call()


@pytest.mark.parametrize("options", [{"method": "dense"}, {"method": "peel", "verify": True}])
def test_a_nan_is_named_by_its_place(options):
    x = np.ones((300, 200))
    x[123, 45] = np.nan
    with pytest.raises(ValueError, match=r"NaN at index \(123, 45\)"):
        dsft.rsfftn(x, 1, **options)


@pytest.mark.parametrize("case", [100, 353, 628])
def test_errors_allow_for_values_that_have_not_settled(case):
    _, x, s = field_soak.make_case(case)
    truth = np.fft.fftn(x)
    for seed in range(100):
        result = dsft.sfftn(x, s, method="peel", seed=seed)
        assert len(result) == s
        assert np.all(abs(result.values - truth[tuple(result.indices.T)]) < 5 * result.stderr)
