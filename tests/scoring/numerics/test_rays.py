"""The estimate along rays, against exact values."""

import pickle
from pathlib import Path

import fastehvi_rs as fe
import numpy as np
import pytest
from cases import build, candidates, cases, sphere
from hypothesis import given

RAYS = {"method": "rays"}


def shapes(n, m):
    points = sphere(n, m)
    gaps = np.floor(points[:, 0] * 6) % 2 == 0
    return {
        "sphere": points,
        "linear": points / points.sum(axis=1, keepdims=True),
        "inverted": 1 - points,
        "disconnected": points[gaps],
        "tied": np.round(points * 4) / 4,
    }


@pytest.mark.parametrize("shape", shapes(9, 2))
@pytest.mark.parametrize("m", [2, 6])
def test_it_is_unbiased_and_knows_its_error(shape, m):
    """For candidates near the front, which are those that an optimiser cares about."""
    points, target = shapes(40, m)[shape], [0.1] + [None] * (m - 1)
    mean, std = points[:12] + 0.02, np.full((12, m), 0.15)
    exact = fe.Front(points, 1.1, target=target)
    fronts = [fe.Front(points, 1.1, target=target, **RAYS, seed=seed) for seed in range(30)]
    for name in ("ehvi", "poi"):
        ratios = np.array([getattr(f, name)(mean, std) for f in fronts]) / getattr(exact, name)(
            mean, std
        )
        assert (np.abs(ratios.mean(axis=0) - 1) < 4 * ratios.std(axis=0) / 30**0.5 + 1e-4).all()
    ratios = np.array([front.ehvi(mean, std) for front in fronts]) / exact.ehvi(mean, std)
    reported = np.array([front.relative_error(mean, std) for front in fronts])
    assert 0.7 < np.median(reported.mean(axis=0) / ratios.std(axis=0)) < 1.3
    if m > 2:  # In a plane the error is tiny, and comes from a few rays beside the walls.
        assert (np.abs(ratios - 1) < 2 * reported * ratios).mean() > 0.85
    volumes = np.array([front.hypervolume() for front in fronts]) / exact.hypervolume()
    assert abs(volumes.mean() - 1) < 4 * volumes.std() / 30**0.5 < 0.05


@pytest.mark.filterwarnings("ignore:no point is better")
@given(cases())
def test_on_any_input_it_is_0_or_finite_where_the_exact_value_is(case):
    exact, rays = build(case), build(case, "rays")
    expected, (value, *slopes) = (
        exact.log_ehvi(case.mean, case.std),
        rays.log_ehvi_grad(case.mean, case.std),
    )
    assert value == rays.log_ehvi(case.mean, case.std)
    assert np.isfinite(value) == np.isfinite(expected)
    assert not np.isnan(slopes).any()
    assert 0 <= rays.relative_error(case.mean, case.std) <= 1.001
    if len(case.ref) == 1 or not len(exact.points):  # Then one ray is as good as all.
        assert value == pytest.approx(expected, rel=1e-11, abs=1e-11)
    assert rays.hypervolume() == pytest.approx(exact.hypervolume(), rel=0.2)


@pytest.mark.parametrize("shrink", [1, 1e-2, 1e-5])
def test_gradients_are_those_of_the_estimate(shrink):
    front = fe.Front(
        sphere(20, 4),
        [1.1, -0.1, 1, 1.1],
        maximize=[0, 1, 0, 0],
        target=[None, None, 0.4, None],
        **RAYS,
    )
    mean, std = candidates(10, 4)
    at = np.array([mean, shrink * std])
    slopes = np.array(front.log_ehvi_grad(*at)[1:])
    for which, axis in np.ndindex(2, 4):
        step = np.zeros_like(at)
        step[which, :, axis] = 1e-6 * (at[1, :, axis] if which else 1)
        change = front.log_ehvi(*(at + step)) - front.log_ehvi(*(at - step))
        size = 1e-3 * np.abs(change) + 1e-13 * (100 + np.abs(front.log_ehvi(*at)))
        assert (np.abs(2 * (slopes * step).sum(axis=(0, 2)) - change) <= size).mean() >= 0.9


def test_far_behind_the_front_it_falls_short_and_says_so():
    points, mean = sphere(40, 6), sphere(50, 6, seed=1) + 0.3
    exact, rays = fe.Front(points, 1.5), fe.Front(points, 1.5, **RAYS)
    short = exact.log_ehvi(mean, 0.02) - rays.log_ehvi(mean, 0.02) > np.log(10)
    assert short.sum() > 10
    assert rays.relative_error(mean, 0.02)[short].min() > 0.25


def test_one_seed_gives_one_function():
    points, (mean, std) = np.round(sphere(30, 5), 1), candidates(10_000, 5)
    std[::5] *= 1e-3
    std[::7] = 0
    front = fe.Front(points, 1.1, **RAYS, rays=50, seed=3)
    whole = front.log_ehvi_grad(mean, std, threads=1)
    for other in (
        fe.Front(points[::-1], 1.1, **RAYS, rays=50, seed=3),
        pickle.loads(pickle.dumps(front)),
    ):
        np.testing.assert_equal(
            other.log_ehvi_grad(mean[5:38], std[5:38]), [own[5:38] for own in whole]
        )
    assert front.log_ehvi(mean[1], std[1]) == whole[0][1]
    assert front.log_ehvi(mean[1], std[1]) != fe.Front(points, 1.1, **RAYS, rays=50).log_ehvi(
        mean[1], std[1]
    )
    np.testing.assert_equal(front.top_k(mean, std, 5)[0], np.argsort(-whole[0])[:5])
    np.testing.assert_array_equal(front.hvi(mean[:9]), front.ehvi(mean[:9], 0))
    assert fe.hypervolume(points, 1.1, **RAYS, rays=50, seed=3) == front.hypervolume()


def test_sampled_fronts_average_their_errors_away():
    points, (mean, std) = np.stack([sphere(25, 5, seed) for seed in range(16)]), candidates(20, 5)
    mean, std = np.repeat(mean[:, None], 16, axis=1), std[:, None]
    exact = fe.SampledFronts(points, 1.1)
    fronts = [fe.SampledFronts(points, 1.1, **RAYS, rays=64, seed=seed) for seed in range(20)]
    ratios = np.array([front.ehvi(mean, std) for front in fronts]) / exact.ehvi(mean, std)
    assert abs(ratios.mean() - 1) < 0.01
    assert 0.7 < np.median(fronts[0].relative_error(mean, std) / ratios.std(axis=0)) < 1.4
    assert (exact.exact, fronts[0].exact, exact.relative_error(mean, std).any()) == (
        True,
        False,
        False,
    )


def test_many_objectives():
    front = fe.Front(sphere(50, 300), 1.1, **RAYS, rays=64)
    assert np.isfinite(front.log_ehvi_grad(np.full(300, 0.5), 0.1)[1]).all()
    assert repr(front) == "<Front: 50 points, 300 objectives, an estimate on 64 rays>"


def test_refusals():
    for options, message in [({"rays": 15}, "rays must be 16 to"), ({"seed": -1}, "seed must be")]:
        with pytest.raises(ValueError, match=message):
            fe.Front([[1]], 2, **RAYS, **options)
    with pytest.raises(MemoryError, match='method "rays"'):
        fe.Front(sphere(150, 12), 1.1)


def test_a_stored_estimate_is_the_same_function():
    """Never rewrite the file: it stands for what users have stored."""
    stored = (Path(__file__).parents[2] / "stored/rays1.pickle").read_bytes()
    for front, mean, value in pickle.loads(stored):
        assert not front.exact
        assert front.ehvi(mean, 0.5) == pytest.approx(value, rel=1e-6)
