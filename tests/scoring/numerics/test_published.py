"""Values that other people have published or computed with their own programs."""

import json

import fastehvi_rs as fe
import numpy as np
import pytest
from cases import methods

pytestmark = pytest.mark.filterwarnings("ignore:no point is better")


def read_fronts(path):
    blocks = path.read_text().replace("\n\n", "\n#\n").split("#")
    return [np.loadtxt(block.splitlines(), ndmin=2) for block in blocks if block.strip()]


@pytest.mark.parametrize("method", methods(3))
def test_hupkens(method):
    """From the manual of Iris Hupkens's program EHVI (2013)."""
    points = [[8, 8, 2], [11, 6, 7], [9, 5, 8], [14, 3, 9]]
    got = fe.ehvi([6, 6, 6], 3, points, [0, 0, 0], maximize=True, method=method)
    assert got == pytest.approx(47.24623199, abs=1e-8)


def test_published_ehvi(shared_data):
    entries = json.loads((shared_data / "published_ehvi.json").read_text())
    assert len(entries) == 17
    for entry in entries:
        for method in methods(len(entry["ref"])):
            maximize = entry["direction"] == "max"
            front = fe.Front(entry["front"], entry["ref"], maximize=maximize, method=method)
            got = front.ehvi(entry["mean"], entry["std"])
            assert abs(got - entry["value"]) <= entry["abs_tol"], (entry["id"], method)


def test_the_authors_program(shared_data):
    expected = json.loads((shared_data / "fronts/wfg_expected_ehvi.json").read_text())
    assert len(expected) == 16
    for name, values in expected.items():
        fronts = read_fronts(shared_data / "fronts/wfg" / name)
        for points, value in zip(fronts[:2], values, strict=True):
            n, m = points.shape
            for method in methods(m):
                if method != "grid" or (n + 1) ** (m - 1) < 2e6:
                    got = fe.ehvi([10] * m, 2.5, points, 0, maximize=True, method=method)
                    assert got == pytest.approx(value, rel=1e-11), (name, method)


def test_published_hypervolumes(shared_data):
    entries = json.loads((shared_data / "fronts/moocore/expected_hv.json").read_text())
    assert len(entries) == 26
    for entry in entries:
        fronts = read_fronts(shared_data / entry["file"])
        points = np.vstack(fronts) if entry["set"] == "union" else fronts[entry["set"]]
        # Dots mean that the digits were cut off, not rounded.
        digits = len(entry["as_published"].rstrip(".").partition(".")[2])
        got = fe.hypervolume(points, entry["ref"])
        assert abs(got - entry["value"]) <= 10.0**-digits + 1e-14 * got, entry["source"]
