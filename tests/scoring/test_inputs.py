"""What users really pass."""

import warnings
from decimal import Decimal
from fractions import Fraction

import fastehvi_rs as fe
import numpy as np
import pandas as pd
import pytest
from cases import candidates, methods

POINTS = np.array([[1.0, 6, 4], [3, 2, 5], [5, 4, 1]])
REF = np.array([7.0, 8, 9])
MEAN = np.array([[2.0, 3, 4], [0, 7, 1], [4, 1, 2]])
STD = np.array([[1.0, 2, 3], [2, 0, 1], [4, 1, 1]])
FRONT = fe.Front(POINTS, REF)
SCORES = ["ehvi", "log_ehvi", "poi", "ehvi_grad", "log_ehvi_grad"]


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


def unaligned(array):
    return np.frombuffer(b"\0" + array.tobytes(), offset=1).reshape(array.shape)


def in_pandas(array, dtype=None):
    return (pd.DataFrame if array.ndim == 2 else pd.Series)(array, dtype=dtype)


FORMS = {
    "list": np.ndarray.tolist,
    "int": lambda a: a.astype(int),
    "uint8": lambda a: a.astype(np.uint8),
    "float16": lambda a: a.astype(np.float16),
    "float32": lambda a: a.astype(np.float32),
    "longdouble": lambda a: a.astype(np.longdouble),
    "fortran": np.asfortranarray,
    "strided": lambda a: np.repeat(a, 2, axis=-1)[..., ::2],
    "reversed": lambda a: a[::-1].copy()[::-1],
    "read-only": read_only,
    "swapped": lambda a: a.astype(a.dtype.newbyteorder()),
    "unaligned": unaligned,
    "nothing masked": np.ma.masked_invalid,
    "pandas": in_pandas,
    "nullable pandas": lambda a: in_pandas(a, "Int64"),
    "decimal": np.frompyfunc(Decimal, 1, 1),
    "fraction": np.frompyfunc(Fraction, 1, 1),
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_every_form_gives_the_same_and_stays_unchanged(form):
    clean = (POINTS, REF, MEAN, STD)
    points, ref, mean, std = given = [form(array.copy()) for array in clean]
    front = fe.Front(points, ref)
    for name in SCORES:
        score, expected = getattr(front, name), getattr(FRONT, name)
        np.testing.assert_equal(score(mean, std), expected(MEAN, STD))
        np.testing.assert_equal(score(form(MEAN[0]), form(STD[0])), expected(MEAN[0], STD[0]))
    np.testing.assert_equal(front.hvi(mean), FRONT.hvi(MEAN))
    np.testing.assert_equal(front.top_k(mean, std, 2), FRONT.top_k(MEAN, STD, 2))
    np.testing.assert_equal(fe.infer_ref(points), fe.infer_ref(POINTS))
    assert fe.hypervolume(points, ref) == FRONT.hypervolume()
    for after, before in zip(given, clean, strict=True):
        np.testing.assert_array_equal(np.asarray(after, dtype=float), before)


@pytest.mark.parametrize("maximize", [False, True])
def test_raw_observations(maximize):
    sign = -1 if maximize else 1
    noise = [*POINTS, [6, 7, 8], [7, 0, 0], [0, 9, 0], [0, 0, np.inf], [1.7e308, 0, 0]]
    for method in methods(3):
        raw = fe.Front(
            sign * np.vstack([noise, POINTS]), sign * REF, maximize=maximize, method=method
        )
        np.testing.assert_array_equal(raw.points, sign * POINTS)
        np.testing.assert_allclose(raw.ehvi(sign * MEAN, STD), FRONT.ehvi(MEAN, STD), rtol=1e-14)


@pytest.mark.parametrize("nothing", [[], np.empty((0, 3)), pd.DataFrame(columns=[*"abc"])])
def test_no_points_and_no_candidates(nothing):
    with warnings.catch_warnings(action="error"):
        for method in methods(3):
            front = fe.Front(nothing, REF, method=method)
            assert (front.points.shape, front.hypervolume(), front.n_boxes) == ((0, 3), 0, 1)
            assert front.ehvi([6, 6, 6], 0) == 6
        assert fe.hypervolume(nothing, REF) == 0
    assert fe.is_nondominated(nothing).shape == (0,)
    assert FRONT.ehvi(nothing, nothing).shape == FRONT.ehvi(nothing, 1).shape == (0,)
    assert FRONT.ehvi_grad(nothing, 1)[1].shape == (0, 3)


@pytest.mark.parametrize("shape", [(), (1,), (3,), (4, 1), (4, 3), (2, 1, 1), (2, 1, 3), (2, 4, 3)])
def test_std_broadcasts(shape):
    mean = np.arange(24.0).reshape(2, 4, 3) / 5
    std = np.random.default_rng(0).uniform(0.1, 2, shape)
    rows = zip(mean.reshape(-1, 3), np.broadcast_to(std, mean.shape).reshape(-1, 3), strict=True)
    singles = [FRONT.ehvi(*row) for row in rows]
    assert all(type(single) is float for single in singles)
    np.testing.assert_array_equal(FRONT.ehvi(mean, std), np.reshape(singles, (2, 4)), strict=True)


def test_large_inputs_are_converted_in_pieces():
    mean, std = (array.astype(np.float32) for array in candidates(400_000, 3))
    expected = FRONT.ehvi_grad(mean.astype(float), std.astype(float))
    np.testing.assert_equal(FRONT.ehvi_grad(mean, std), expected)
    np.testing.assert_equal(FRONT.ehvi(mean, std), expected[0])
    std[399_999, 1] = -1
    with pytest.raises(ValueError, match=r"std\[399999, 1\] is -1.0"):
        FRONT.ehvi(mean, std)
    with pytest.raises(ValueError, match=r"std\[399999, 0\] is -1.0"):
        FRONT.ehvi(mean, std[:, 1:2])


def spoil(array, value, form=np.asarray):
    rows = array.astype(object)
    rows[(1, 2)[-array.ndim :]] = value
    return form(rows.tolist())


SPOILERS = {
    "nan": (lambda a: spoil(a, np.nan), ValueError),
    "infinity": (lambda a: spoil(a, -np.inf), ValueError),
    "overflow": (lambda a: spoil(a, 10**400, list), ValueError),
    "complex": (lambda a: spoil(a, 1j), TypeError),
    "none": (lambda a: spoil(a, None), TypeError),
    "text": (lambda a: spoil(a, "2", list), TypeError),
    "pandas NA": (lambda a: in_pandas(spoil(a, None), "Float64"), (TypeError, ValueError)),
    "masked": (lambda a: np.ma.masked_equal(spoil(a, 99), 99), ValueError),
    "masked in a list": (lambda a: list(np.ma.masked_equal(spoil(a, 99), 99)), ValueError),
}


@pytest.mark.parametrize("name", ["mean", "std", "points", "ref"])
@pytest.mark.parametrize(("spoiler", "error"), SPOILERS.values(), ids=SPOILERS)
def test_bad_values_are_named_and_placed(name, spoiler, error):
    arguments = {"mean": MEAN, "std": STD, "points": POINTS, "ref": REF}
    arguments[name] = spoiler(arguments[name])
    with pytest.raises(error, match=rf"^{name}\[{'2' if name == 'ref' else '1, 2'}\] is"):
        fe.ehvi(**arguments)


@pytest.mark.parametrize("name", SCORES)
@pytest.mark.parametrize(
    ("mean", "std", "message"),
    [
        (MEAN[0], -STD[0], r"^std\[0\] is -1.0; it must be non-negative"),
        (MEAN, -1, "^std is -1.0"),
        (MEAN, [1, np.inf, 1], r"^std\[1\] is inf"),
        (MEAN[:, :2], 1, r"^mean must have shape \(..., 3\), got \(3, 2\)"),
        (1.0, 1, r"^mean must have shape"),
        (MEAN, STD[:2], r"^std of shape \(2, 3\) does not broadcast"),
        (MEAN[0], STD, r"^std of shape \(3, 3\) does not broadcast"),
        ([[1, 2, 3], [1]], 1, "^mean must be a rectangular array"),
    ],
)
def test_bad_candidates(name, mean, std, message):
    with pytest.raises(ValueError, match=message):
        getattr(FRONT, name)(mean, std)


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"points": POINTS[0]}, ValueError, r"points must have shape \(n, m\)"),
        (
            {"points": np.ones((2, 1001)), "ref": 2, "mean": np.ones(1001), "std": 1},
            ValueError,
            "1 to 1000 objectives",
        ),
        ({"ref": [1, 2]}, ValueError, r"ref must have shape \(3,\)"),
        ({"maximize": [True, False]}, ValueError, "maximize must have 1 flag or 3"),
        ({"maximize": "min"}, TypeError, "maximize must be"),
        ({"maximize": [1, -1, 1]}, TypeError, "maximize must be"),
        ({"target": [1, None]}, ValueError, "target must have"),
        ({"target": [None, np.nan, 1]}, ValueError, r"target\[1\] is NaN"),
        ({"target": [1, None, None], "maximize": [True] * 3}, ValueError, r"target\[0\] is given"),
        (
            {"target": [1, None, None], "ref": 0},
            ValueError,
            r"ref\[0\] is 0.0; it must be positive",
        ),
        ({"method": "fast"}, ValueError, "method must be"),
        ({"method": None}, TypeError, "method must be"),
        (
            {"points": POINTS[:, :2], "ref": 9, "method": "clm", "mean": [1, 1], "std": 1},
            ValueError,
            "exactly 3 objectives",
        ),
        ({"memory_limit": -1}, ValueError, "memory_limit must be"),
        ({"threads": 0}, ValueError, "threads must be at least 1"),
        ({"threads": 1.5}, TypeError, "threads must be an integer"),
    ],
)
def test_bad_options(change, error, message):
    with pytest.raises(error, match=message):
        fe.ehvi(**{"mean": MEAN, "std": STD, "points": POINTS, "ref": REF, **change})


@pytest.mark.parametrize(
    "call", [fe.Front, fe.hypervolume, lambda *a, **k: fe.ehvi(MEAN, 1, *a, **k)]
)
def test_a_wrong_direction_is_warned_of(call):
    with pytest.warns(UserWarning, match="direction may be wrong") as caught:
        call(POINTS, REF, maximize=True)
    assert [warning.filename for warning in caught] == [__file__]


def test_a_front_is_immutable():
    points, ref = POINTS.copy(), REF.copy()
    front = fe.Front(points, ref)
    points[:] = ref[:] = 0
    np.testing.assert_equal([front.points, front.ref], [POINTS, REF])
    with pytest.raises(ValueError, match="read-only"):
        front.points[0] = 0
    with pytest.raises(AttributeError, match="immutable"):
        front.points = points


def test_infer_ref():
    points = [[0, 10, 5, 0, 28], [10, 30, 5, 0, 42], [5, 20, 5, 0, 30], [np.inf, 0, 0, 0, 0]]
    ref = fe.infer_ref(points, maximize=[0, 1, 0, 0, 0], target=[None] * 4 + [30])
    np.testing.assert_allclose(ref, [11, 8, 5.5, 0.1, 13.2])
    assert fe.infer_ref([[1.0], [np.nextafter(1, 0)]]) > 1
    with pytest.raises(ValueError, match="at least one finite row"):
        fe.infer_ref([])


LINE = ([0, 1, 2], [0, 1, 3])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"warp": "log", "points": [[1, 2, 3], [3, 0, 1]]}, r"points\[1, 1\] is 0.0; .* above 0"),
        ({"warp": "log", "ref": [7, 0, 9]}, r"ref\[1\] is 0.0; it must be above 0"),
        ({"warp": "log", "ref": [0, 0, -1], "maximize": True}, r"ref\[2\] is -1.0"),
        ({"warp": "log", "target": [None, -2, None]}, r"target\[1\] is -2.0"),
        ({"warp": "log", "ideal": [0, -1, None]}, r"ideal\[1\] is -1.0; it must be at least 0"),
        ({"warp": [None, "ln", None]}, r"warp\[1\] must be None, .log. or two"),
        ({"warp": [None, "log"]}, "warp must have an entry for each of the 3"),
        ({"warp": [None, None, [0, 1]]}, r"warp\[2\] must be"),
        ({"warp": [None, None, ([0, 1, 1], LINE[1])]}, r"warp\[2\]\[0\]\[2\] is 1.0; .*increase"),
        ({"warp": [(LINE[0], [3, 2, 1]), None, None]}, r"warp\[0\]\[1\]\[1\] is 2.0; .*increase"),
        ({"warp": [(LINE[0], [0, np.nan, 1])] * 3}, r"warp\[0\]\[1\]\[1\] is NaN"),
        ({"warp": [(LINE[0], [0, 1])] * 3}, "as many raw as modelled"),
        ({"warp": [([0], [0])] * 3}, "two or more"),
        ({"warp": [([0, 1e-300], [0, 1e300])] * 3}, "too steep or too flat"),
        ({"warp": [([0, 1e-9], [0, 1e290])] * 3, "ref": 1e30}, "beyond 1e307 in modelled units"),
        ({"ideal": [None, 8, None]}, r"ideal\[1\] is 8.0; it must be better than ref"),
        ({"ideal": 0, "ref": 0, "maximize": True}, r"ideal\[0\] is 0.0; it must be better"),
        ({"ideal": [-1, 0, 0], "target": [1, 1, 1]}, r"ideal\[0\] is -1.0; .* a distance"),
        ({"ideal": [0, np.nan, 0]}, r"ideal\[1\] is NaN"),
        ({"ideal": [0, 0]}, "ideal must have a number or None for each of the 3"),
    ],
)
def test_bad_ideals_and_warps(options, message):
    options = {"points": POINTS, "ref": REF, **options}
    with pytest.raises(ValueError, match=message):
        fe.Front(**options)
    if "points[" not in message.replace("\\", ""):
        with pytest.raises(ValueError, match=message):
            fe.SampledFronts(**{**options, "points": [options["points"]]})


def test_a_logarithm_refuses_raw_outcomes_that_have_none():
    with pytest.raises(ValueError, match=r"y\[1, 2\] is -1.0"):
        fe.Front(POINTS, REF, warp=[None, None, "log"]).hvi([[0, 0, 1], [1, 1, -1]])
    with pytest.raises(ValueError, match=r"points\[1, 0, 1\] is -6.0"):
        fe.SampledFronts([POINTS, POINTS * [1, -1, 1]], REF, warp="log")


@pytest.mark.parametrize(
    ("mean", "mixture", "message"),
    [
        (MEAN[0], True, r"mean must have shape \(..., K, 3\)"),
        (MEAN[:0], True, "K >= 1"),
        (MEAN, [1, 2], r"weights of shape \(3,\) or \(3, 3\); got \(2,\)"),
        (MEAN, 1, "mixture must be True, or weights"),
        (MEAN, [1, -2, 1], r"mixture\[1\] is -2.0; it must be non-negative"),
        (MEAN, [1, np.nan, 1], r"mixture\[1\] is NaN"),
        (MEAN, [0, 0, 0], r"mixture\[0\] is 0.0; .* sum to 0"),
        ([MEAN, MEAN], [STD, STD * [1, 1, 0]], r"mixture\[1, 0, 2\] is 0.0; .* sum to 0"),
    ],
)
def test_bad_mixtures(mean, mixture, message):
    for name in [*SCORES, "relative_error"]:
        with pytest.raises(ValueError, match=message):
            getattr(FRONT, name)(mean, 1, mixture=mixture)


def test_a_mixture_in_pieces(monkeypatch):
    mean = np.random.default_rng(0).integers(1, 8, (40, 2, 5, 3))
    std, weights = mean[:, :, :1] / 9, mean[::-1].copy()
    expected = FRONT.ehvi_grad(mean * 1.0, std, mixture=weights * 1.0)
    assert expected[0].shape == (40, 2)
    best = FRONT.top_k(mean, std, 3, mixture=weights)
    monkeypatch.setattr("fastehvi_rs._scoring.batch._PIECE", 100)
    np.testing.assert_equal(FRONT.ehvi_grad(mean, std, mixture=weights), expected)
    np.testing.assert_equal(FRONT.top_k(mean, std, 3, mixture=weights), best)
    np.testing.assert_equal(fe.ehvi(mean, std, POINTS, REF, mixture=weights), expected[0])
    weights[31, 1, 4, 2] = -1
    with pytest.raises(ValueError, match=r"mixture\[31, 1, 4, 2\] is -1"):
        FRONT.ehvi(mean, std, mixture=weights)
