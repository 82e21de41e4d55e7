"""The hypervolume of a user's scores, against the oracle and against its definition."""

import pickle
from dataclasses import replace

import fastehvi_rs as fe
import mpmath as mp
import numpy as np
import oracle
import pytest
from cases import assert_close, build, candidates, methods, modelled, shaped_cases, sphere
from hypothesis import given
from hypothesis import strategies as st
from oracle import Case
from oracle_checks import check_gradients, check_values

pytestmark = pytest.mark.filterwarnings("ignore:no point is better")

# For minimised objectives. The first is level at its best end, in the middle and at its worst.
STEPS = (0.0, 0.2, 0.4, 0.6, 0.9, 1.0), (1.0, 1.0, 0.5, 0.5, 0.1, 0.1)
CUBE = tuple(np.linspace(0, 1.1, 17)), tuple(np.linspace(1, 0, 17) ** 3)
LINES = [STEPS, None, CUBE]


@st.composite
def scored(draw, cases):
    """With bends on and beside the knots, and level pieces anywhere."""
    case, lines = draw(cases), []
    for axis, maximize in enumerate(case.maximize):
        marks = [abs(row[axis]) for row in case.costs] + [case.ref[axis]]
        places = st.one_of(st.sampled_from(marks), st.integers(-8, 56).map(lambda k: k / 8))
        nudged = st.tuples(places, st.sampled_from([0, 0, 1e-9, -1e-4])).map(sum)
        raw = sorted(draw(st.sets(nudged, min_size=2, max_size=5)))
        slopes = [draw(st.sampled_from([1, 0, 0, 1e-3, 0.3, 40])) for _ in raw[1:]]
        scores = np.cumsum([0.5, *np.diff(raw) * slopes]) * (1 if maximize else -1)
        is_plain = axis and draw(st.booleans())
        lines.append(None if is_plain else (tuple(raw), tuple(scores.tolist())))
    return replace(case, desirability=tuple(lines))


ANY = scored(st.one_of(shaped_cases(), shaped_cases(2, mixture=True)))


@given(ANY)
def test_values(case):
    check_values(case, methods(len(case.ref)))


def test_a_certain_outcome_on_a_bend_of_the_warp():
    warp = (0.0, 3308 / 999983, 1.0, 2.0), (0.0, 0.0009924168710868085, 0.9976843606341307, 2.0)
    line = (0.375, 2.5), (-0.5, -2.625)
    case = Case(
        (), (2.5,), (warp[1][2],), (0.0,), target=(1.0,), warp=(warp,), desirability=(line,)
    )
    assert oracle.ehvi(case) == 2.5
    check_values(case)


def test_a_bend_below_any_distance_from_the_target():
    line = (-0.75, -0.5, 2.5), (4.0, 3.0, 0.0)
    case = Case((), (2.5,), (5.0,), (1.4,), target=(1.0,), desirability=(line,))
    expected = mp.quad(lambda y: (2.5 - abs(y - 1)) * mp.npdf(y, 5, 1.4), [-1.5, 1, 3.5])
    assert_close(oracle.ehvi(case), expected, 1e-13)
    check_values(case)


@given(ANY)
def test_gradients(case):
    check_gradients(case)


@given(scored(shaped_cases()), st.lists(st.floats(0.01, 7), min_size=3, max_size=3))
def test_hypervolumes(case, y):
    front, y = build(case), tuple(y[: len(case.ref)])
    volume, points = float(oracle.hypervolume(case)), np.reshape(case.points, (-1, len(y)))
    assert_close(front.hvi(y), float(oracle.exact_improvement(case, y)), 1e-13)
    assert_close(front.hypervolume(), volume, 1e-13)
    options = {"ideal": case.ideal, "desirability": case.desirability, **case.options}
    assert_close(fe.hypervolume(points, case.ref, **options), volume, 1e-13)


@pytest.mark.parametrize("warp", [None, "log"])
@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize("std", [1e-6, 0.004, 0.03, 1, 10])
def test_from_far_ahead_of_a_bend_to_far_behind_it(warp, maximize, std):
    scores = np.cumsum([0, 0, 1, 1e-7, 0, 3]) * (1 if maximize else -1)
    line = (1.0, 2.0, 3.0, 3 + 1e-9, 4.0, 5.0), tuple(scores)
    kind = {"maximize": (maximize,), "warp": (warp,), "desirability": (line,)}
    for z in [0, *np.outer([1, -1], [1e-3, 2, 9, 23, 36, 300]).ravel()]:
        case = Case((), (2.5 if maximize else 3.5,), (modelled(warp, 3) + z * std,), (std,), **kind)
        check_values(case)
        check_gradients(case)


def as_scores(values):
    def score(column, line):
        if line is None:
            return -column
        return np.vectorize(lambda value: modelled(line, value))(column)

    return np.column_stack([score(*pair) for pair in zip(np.transpose(values), LINES, strict=True)])


def test_definition_by_plain_sampling():
    points, ref, mean = sphere(12, 3), [1.1] * 3, [0.5, 0.45, 0.3]
    plain = fe.Front(as_scores(points), as_scores([ref])[0], maximize=True)
    gains = plain.hvi(as_scores(np.random.default_rng(0).normal(mean, 0.2, (40_000, 3))))
    front = fe.Front(points, ref, desirability=LINES)
    assert front.ehvi(mean, 0.2) == pytest.approx(gains.mean(), abs=4 * gains.std() / 200)
    assert front.poi(mean, 0.2) == pytest.approx((gains > 0).mean(), abs=0.01)
    assert (len(front.points), front.hypervolume()) == (
        len(plain.points),
        pytest.approx(plain.hypervolume()),
    )


def test_every_way_in_gives_the_same():
    points, (mean, std) = sphere(300, 3), candidates(12_000, 3)
    front = fe.Front(points, 1.1, desirability=LINES)
    logs = front.log_ehvi(mean, std)
    np.testing.assert_array_equal(
        front.top_k(mean, std, 5)[0], np.argsort(-logs, kind="stable")[:5]
    )
    mean, std, expected = mean[:20], std[:20], np.exp(logs[:20])
    sampled = fe.SampledFronts([points] * 2, 1.1, desirability=LINES)
    for got in (
        pickle.loads(pickle.dumps(front)).ehvi(mean, std),
        fe.ehvi(mean, std, points, 1.1, desirability=LINES),
        pickle.loads(pickle.dumps(sampled)).ehvi(mean[:, None].repeat(2, 1), std[:, None]),
    ):
        np.testing.assert_allclose(got, expected, rtol=1e-11)
    rays = fe.Front(points, 1.1, desirability=LINES, method="rays", rays=1 << 16)
    best = expected.argmax()
    assert rays.ehvi(mean[best], std[best]) == pytest.approx(expected[best], rel=0.03)
    assert rays.hypervolume() == pytest.approx(front.hypervolume(), rel=0.01)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"desirability": [None, ([0, 1], [0, 1])]},
            r"desirability\[1\] runs the wrong way.*minim",
        ),
        ({"desirability": [STEPS, None], "maximize": True}, "objective 0 is maximised"),
        ({"desirability": [([0, 1], [0, 1]), None], "target": [1, None]}, "distance from a target"),
        ({"desirability": [([1, 0], [1, 0]), None]}, "raw values must increase"),
        ({"desirability": [([0, 1], [np.nan, 0]), None]}, r"desirability\[0\]\[1\]\[0\] is NaN"),
        ({"desirability": [([0], [1]), None]}, "two or more"),
        ({"desirability": [([0, 1e-300], [1e300, 0]), None]}, "too steep"),
        ({"desirability": [STEPS]}, "an entry for each of the 2 objectives"),
        ({"desirability": STEPS}, "two arrays"),
    ],
)
def test_bad_lines(options, message):
    with pytest.raises(ValueError, match=message):
        fe.Front([[1, 1]], 2, **options)
