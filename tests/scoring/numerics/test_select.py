"""`select` against plain greedy choice: in rational numbers, and on the library's own `hvi`."""

import tracemalloc
from dataclasses import replace
from fractions import Fraction

import fastehvi_rs as fe
import numpy as np
import oracle
import pytest
from cases import build, candidates, sphere
from hypothesis import given
from hypothesis import strategies as st
from oracle import Case


def joint_draws(count, per_candidate, m, seed=0):
    mean, std = candidates(count, m, seed)
    shared = np.random.default_rng(seed).standard_normal((count, per_candidate, m))
    return mean[:, None] + 0.3 * std[:, None] * shared


@st.composite
def batches(draw):
    """Small whole numbers, so that many gains tie."""
    m, per_candidate = draw(st.integers(1, 6)), draw(st.integers(1, 3))
    rows = st.tuples(*[st.integers(0, 6).map(float)] * m)
    columns = []
    for _ in range(m):
        kind = draw(st.sampled_from(["min", "max", "target"]))
        ideal = draw(st.sampled_from([None, 5.0 if kind == "max" else 1.0]))
        scores = (0, 1, 1, 5) if kind == "max" else (5, 1, 1, 0)
        line = draw(st.sampled_from([None, None, ((0, 2, 3, 5), scores)]))
        target = 2.0 if kind == "target" else None
        columns.append((-1.0 if kind == "max" else 6.0, kind == "max", target, ideal, line))
    ref, maximize, target, ideal, lines = zip(*columns, strict=True)
    blank = Case((), ref, maximize=maximize, target=target, ideal=ideal, desirability=lines)
    size = draw(st.integers(0, 2))
    points = st.lists(rows, min_size=size, max_size=size).map(tuple)
    fronts = [replace(blank, points=draw(points)) for _ in range(per_candidate)]
    one = st.lists(rows, min_size=per_candidate, max_size=per_candidate)
    return fronts, draw(st.lists(one, min_size=1, max_size=7)), draw(st.integers(1, 4))


def greedy_by_oracle(fronts, draws, k):
    """The picks that gain anything, with their gains."""
    picks = []
    for _ in range(k):
        gains = [
            Fraction(sum(map(oracle.exact_improvement, fronts, own)), len(fronts)) for own in draws
        ]
        if (best := max(gains)) == 0:
            break
        picks.append((gains.index(best), float(best)))
        pairs = zip(fronts, draws[picks[-1][0]], strict=True)
        fronts = [replace(front, points=(*front.points, y)) for front, y in pairs]
    return picks


def assert_greedy(got, fronts, draws, k):
    expected, (indices, gains) = greedy_by_oracle(fronts, draws, k), got
    assert indices[: len(expected)].tolist() == [index for index, _ in expected]
    np.testing.assert_allclose(gains[: len(expected)], [gain for _, gain in expected], rtol=1e-13)
    assert not gains[len(expected) :].any()
    assert len(set(indices)) == len(indices) == min(k, len(draws))


@given(batches())
def test_it_is_plain_greedy_choice(batch):
    fronts, draws, k = batch
    assert_greedy(build(fronts[0]).select(draws, k), fronts[:1] * len(fronts), draws, k)


@pytest.mark.filterwarnings("ignore:no point is better")
@given(batches())
def test_each_draw_meets_its_own_sampled_front(batch):
    (first, *_), (fronts, draws, k) = batch[0], batch
    points = np.reshape([front.points for front in fronts], (len(fronts), -1, len(first.ref)))
    options = {"ideal": first.ideal, "desirability": first.desirability, **first.options}
    assert_greedy(fe.SampledFronts(points, first.ref, **options).select(draws, k), fronts, draws, k)


def greedy_by_hvi(points, draws, k, **options):
    """Scores every candidate again after each pick."""
    picks, gains = [], []
    for _ in range(k):
        columns = draws.transpose(1, 0, 2)
        fronts = [fe.Front([*points, *own[picks]], 1.1, **options) for own in columns]
        mean = np.mean([f.hvi(own) for f, own in zip(fronts, columns, strict=True)], axis=0)
        picks.append(int(mean.argmax()))
        gains.append(mean.max())
    return picks, gains


@pytest.mark.parametrize(
    ("m", "options"),
    [
        (2, {}),
        (3, {"method": "grid"}),
        (4, {"precision": "single"}),
        (5, {"ideal": [0.2] * 5}),
        (7, {}),
        (6, {"method": "rays", "rays": 64}),
    ],
)
def test_skipping_candidates_changes_nothing(m, options):
    points, draws = sphere(12, m), joint_draws(700, 3, m)
    indices, gains = fe.Front(points, 1.1, **options).select(draws, 10)
    expected, expected_gains = greedy_by_hvi(points, draws, 10, **options)
    assert indices.tolist() == expected
    np.testing.assert_allclose(gains, expected_gains, rtol=1e-10)


def test_the_gains_add_up_to_that_of_the_batch():
    points, draws = sphere(30, 3), joint_draws(70_000, 4, 3)
    front = fe.Front(points, 1.1)
    indices, gains = front.select(draws, 40)
    volumes = [fe.hypervolume([*points, *own], 1.1) for own in draws[indices].transpose(1, 0, 2)]
    assert gains.sum() == pytest.approx(np.mean(volumes) - front.hypervolume(), rel=1e-11)
    assert (np.diff(gains) <= 0).all()
    np.testing.assert_equal(front.select(draws, 40, threads=1), (indices, gains))


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_gains_beyond_the_range_of_floats_still_decide(scale):
    points, draws = sphere(9, 3), joint_draws(200, 2, 3)
    expected = fe.Front(points, 1.1).select(draws, 8)[0]
    got = fe.Front(points * scale, 1.1 * scale).select(draws * scale, 8)[0]
    np.testing.assert_array_equal(got, expected)


def test_once_nothing_gains_the_nearest_come_first():
    front = fe.Front([[0, 300], [3, 0]], ref=[4, 400])
    # They lack 0.25, 0.1, nothing, 0.5 and 0.05 of the extent; the last only once (1, 100) is in.
    indices, gains = front.select([[4, 200], [1.4, 140], [1, 100], [6, 0], [2, 120]], 9)
    assert (indices.tolist(), gains.tolist()) == ([2, 4, 1, 0, 3], [400, 0, 0, 0, 0])


def test_any_layout_and_precision_is_read_in_place(tmp_path):
    front, draws = fe.Front(sphere(20, 3), 1.1), joint_draws(30_000, 8, 3).astype(np.float32)
    expected = front.select(draws.astype(float), 12)
    np.save(tmp_path / "members.npy", np.ascontiguousarray(draws.transpose(1, 0, 2)))
    mapped = np.load(tmp_path / "members.npy", mmap_mode="r").transpose(1, 0, 2)
    for layout in (draws, mapped, np.asfortranarray(draws), draws[::-1].copy()[::-1]):
        tracemalloc.start()
        got = front.select(layout, 12)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        np.testing.assert_equal(got, expected)
        assert peak < draws.nbytes / 20
    np.testing.assert_equal(front.select(draws.astype(">f4"), 12), expected)


@pytest.mark.parametrize(("draws", "k"), [([], 3), (np.empty((0, 5, 2)), 3), ([[0, 0]], 0)])
def test_nothing_to_pick(draws, k):
    indices, gains = fe.Front([[1, 1]], 2).select(draws, k)
    assert (indices.dtype, indices.shape, gains.shape) == (np.int64, (0,), (0,))


def test_bad_draws_are_named():
    front, draws = fe.Front([[1, 1]], 2), np.ones((5000, 3, 2))
    draws[4321, 2, 1] = np.nan
    with pytest.raises(ValueError, match=r"draws\[4321, 2, 1\] is NaN"):
        front.select(draws, 2)
    for shape in [(4, 3), (2,), (4, 0, 2), (1, 4, 3, 2)]:
        with pytest.raises(ValueError, match=r"draws must have shape \(candidates, K, 2\)"):
            front.select(np.ones(shape), 2)
    with pytest.raises(ValueError, match="a draw for each sample"):
        fe.SampledFronts(np.ones((4, 1, 2)), 2).select(draws, 2)
    with pytest.raises(ValueError, match="k must"):
        front.select(draws[:5], -1)


def test_the_grown_fronts_share_the_memory_limit():
    front = fe.Front(sphere(30, 4), 1.1, memory_limit=100_000)
    with pytest.raises(MemoryError, match="use fewer draws or a smaller batch"):
        front.select(joint_draws(100, 200, 4), 20)
