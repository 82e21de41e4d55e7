"""On a real cluster of local processes."""

import dask.array as da
import fastehvi_rs as fe
import numpy as np
import pytest
from cases import candidates, sphere
from distributed import Client, LocalCluster
from fastehvi_rs.integrations import dask as fd

FRONT = fe.Front(sphere(50, 3), 1.1, target=[None, 0.1, None])
MEAN, STD = candidates(4000, 3)


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=2, threads_per_worker=2, **options) as c, Client(c) as client:
        yield client


def assert_same(mean, std, lazy_mean, lazy_std):
    for name in ("ehvi", "log_ehvi"):
        got = getattr(fd, name)(FRONT, lazy_mean, lazy_std).compute()
        np.testing.assert_array_equal(got, getattr(FRONT, name)(mean, std))
    np.testing.assert_equal(fd.top_k(FRONT, lazy_mean, lazy_std, 12), FRONT.top_k(mean, std, 12))


@pytest.mark.parametrize("std", [STD, STD[0], 0.1, STD[:, :1]])
def test_same_as_in_one_process(client, std):
    lazy = da.from_array(MEAN, chunks=(110, 2))
    assert_same(MEAN, std, lazy, std)
    assert_same(MEAN, std, lazy, da.from_array(np.asarray(std), chunks=700))


@pytest.mark.parametrize("weights", [True, [1, 0, 2, 3], STD.reshape(-1, 4, 3)])
@pytest.mark.parametrize("std", [0, STD.reshape(-1, 4, 3)[:, :1]])
def test_mixtures_on_a_warped_front(client, weights, std):
    front = fe.Front(sphere(50, 3), 1.1, ideal=[0.1, None, None], warp=[None, "log", None])
    mean = MEAN.reshape(-1, 4, 3) - [0, 1, 0]
    lazy = da.from_array(mean, chunks=(333, 3, 2))
    got = fd.log_ehvi(front, lazy, std, mixture=weights).compute()
    np.testing.assert_array_equal(got, front.log_ehvi(mean, std, mixture=weights))
    expected = front.top_k(mean, std, 9, mixture=weights)
    np.testing.assert_equal(fd.top_k(front, lazy, std, 9, mixture=weights), expected)


def test_ties_more_axes_and_unknown_sizes(client):
    tied = np.tile(MEAN[:4], (100, 1)).reshape(20, 20, 3)
    assert_same(tied, 0.1, da.from_array(tied, chunks=(3, 7, 3)), 0.1)
    lazy = da.from_array(MEAN, chunks=(500, 3))
    assert_same(MEAN[MEAN[:, 0] > 0.5], 0.1, lazy[lazy[:, 0] > 0.5], 0.1)


@pytest.mark.parametrize("shortest", [2, 8192])
@pytest.mark.parametrize(
    ("front", "draws", "k"),
    [
        (FRONT, MEAN.reshape(-1, 4, 3), 25),
        (FRONT, MEAN.astype(np.float32), 30),
        (FRONT, np.tile(MEAN[:6], (200, 1)), 9),  # Ties, and then nothing gains.
        (FRONT, MEAN[:7], 30),
        (FRONT, MEAN[:0], 3),
        (fe.Front(sphere(9, 3), 1.1, method="rays", rays=64), MEAN, 8),
        (fe.SampledFronts(sphere(40, 3).reshape(4, 10, 3), 1.1), MEAN.reshape(-1, 4, 3), 12),
    ],
)
def test_a_batch_is_the_same_as_in_one_process(client, monkeypatch, shortest, front, draws, k):
    monkeypatch.setattr("fastehvi_rs._scoring.shortlist._SIZES", (shortest, shortest))
    lazy = da.from_array(draws, chunks=(len(draws) // 18 + 1, *[2] * (draws.ndim - 1)))
    np.testing.assert_equal(fd.select(front, lazy, k), front.select(draws, k))


def test_a_batch_from_blocks_of_unknown_sizes(client):
    lazy = da.from_array(MEAN, chunks=(500, 3))
    expected = FRONT.select(MEAN[MEAN[:, 0] > 0.5], 5)
    np.testing.assert_equal(fd.select(FRONT, lazy[lazy[:, 0] > 0.5], 5), expected)


def test_each_worker_builds_the_front_once(client):
    def start_counting():
        build, fe.builds = fe.Front._build, []
        fe.Front._build = lambda *args: (fe.builds.append(1), build(*args))[1]

    client.run(start_counting)
    front, mean = fe.Front(sphere(51, 3), 1.1), da.from_array(MEAN, chunks=(40, 3))
    fd.ehvi(front, mean, 0.1).compute()
    fd.top_k(front, mean, 0.2, 3)
    assert list(client.run(lambda: len(fe.builds)).values()) == [1, 1]


def test_bad_input(client):
    with pytest.raises(ValueError, match=r"mean must have shape \(N, ..., 3\)"):
        fd.ehvi(FRONT, da.ones((5, 2)), 1)
    with pytest.raises(ValueError, match="does not broadcast"):
        fd.ehvi(FRONT, da.ones((5, 3)), da.ones((4, 3)))
    with pytest.raises(ValueError, match=r"mean\[0, 0\] is NaN.*within one block"):
        fd.top_k(FRONT, da.full((5, 3), np.nan), 1, 2)
    with pytest.raises(ValueError, match=r"draws\[0, 0\] is NaN.*within one block"):
        fd.select(FRONT, da.full((5, 3), np.nan), 2)
