import copy
import pickle
from pathlib import Path

import fastehvi_rs as fe
import numpy as np
import pytest
from cases import candidates, methods, sphere

OPTIONS = {"maximize": [False, True, False], "target": [None, None, 0.5]}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("method", methods(3))
@pytest.mark.parametrize("n", [0, 20])
def test_round_trip(method, n):
    front = fe.Front(sphere(n, 3), [1.1, -0.1, 1], method=method, **OPTIONS)
    mean, std = candidates(10, 3)
    for protocol in range(2, pickle.HIGHEST_PROTOCOL + 1):
        loaded = pickle.loads(pickle.dumps(front, protocol))
        assert repr(loaded) == repr(front)
        np.testing.assert_array_equal(loaded.ehvi(mean, std), front.ehvi(mean, std))
    assert copy.deepcopy(front) is front


def test_it_is_stored_as_its_inputs():
    assert len(pickle.dumps(fe.Front(sphere(30, 8), 1.1))) < 30 * 8 * 8 + 500


def test_format_1_stays_readable():
    """Never rewrite the file: it stands for what users have stored."""
    front, sampled = pickle.loads(
        (Path(__file__).parents[1] / "stored/format1.pickle").read_bytes()
    )
    assert repr(front) == "<Front: 2 points, 3 objectives, 4 boxes by 'wfg'>"
    assert front.points.tolist() == [[1, 1, -0.5], [2, 3, 0.5]]
    assert front.ref.tolist() == [4, 0, 2]
    # Boxes of 3·1·1 and 2·3·2 that share 2·1·1; the candidate's box of 4·4·2 holds both.
    assert front.hypervolume() == 13
    assert front.hvi([0, 4, 0.5]) == 32 - 13
    # The second sample has only the first point.
    assert sampled.ehvi([[0, 4, 0.5]] * 2, 0) == ((32 - 13) + (32 - 3)) / 2


def test_ideals_and_warps_stay_readable():
    """Never rewrite the file: it stands for what users have stored."""
    front, sampled = pickle.loads((Path(__file__).parents[1] / "stored/warps1.pickle").read_bytes())
    # The point (0, 2, 2) counts as (1, 2, 2), and ref is 4. The mean stands for (1, 1, 1).
    assert front.hypervolume() == 3 * 2 * 2
    assert front.ehvi([-5, 0, 10], 0) == sampled.ehvi([[-5, 0, 10]], 0) == 27 - 12


def test_a_later_format_is_refused():
    state = {**fe.Front([[1]], 2).__getstate__(), "format": 2}
    with pytest.raises(ValueError, match=r"format 2.*upgrade"):
        fe.Front.__new__(fe.Front).__setstate__(state)
