"""Problems that other people wrote, on the unit cube, each with its own published measure."""

import json
import tempfile
from contextlib import chdir
from pathlib import Path
from typing import Protocol

import fastehvi_rs as fe
import numpy as np
from workload import Floats

ENGINEERING = [f"RE{number}" for number in (21, 22, 24, 25, 31, 32, 33, 34, 35, 36, 37)]
COCO_FUNCTIONS, LEAST_GAP = range(2, 54, 3), 1e-3


class Problem(Protocol):
    """All objectives are minimised."""

    dimension: int
    objectives: int

    def __call__(self, x: Floats) -> Floats: ...

    def measure(self, values: Floats) -> float:
        """Of a finished run."""


class Engineering:
    """Tanabe and Ishibuchi's, as jMetalPy has them. The measure is a share of the best front."""

    def __init__(self, name: str, folder: str) -> None:
        from jmetal.problem.multiobjective import re

        self._problem = problem = getattr(re, name)()
        self._known = json.loads(Path(folder, "re_problems.json").read_text())[name]
        self.dimension, self.objectives = len(problem.lower_bound), len(self._known["ideal"])

    def __call__(self, x: Floats) -> Floats:
        low, high = np.array([self._problem.lower_bound, self._problem.upper_bound])
        solution = self._problem.create_solution()
        solution.variables = list(low + (high - low) * x)  # NumPy's floats, as in the originals.
        with np.errstate(all="ignore"):
            return np.array(self._problem.evaluate(solution).objectives, float)

    def measure(self, values: Floats) -> float:
        ideal, nadir = np.array([self._known["ideal"], self._known["nadir"]])
        points = (values[np.isfinite(values).all(axis=1)] - ideal) / (nadir - ideal)
        return float(fe.hypervolume(points, 1.1) / self._known["best"])


class Coco:
    """A function of bbob-biobj. The measure is the gap that COCO's own observer records."""

    objectives = 2

    def __init__(self, function: int, instance: int, dimension: int = 5) -> None:
        import cocoex

        self.dimension = dimension
        cocoex.log_level("error")
        self._folder = tempfile.TemporaryDirectory()
        options = f"dimensions:{self.dimension} function_indices:{function}"
        self._suite = cocoex.Suite("bbob-biobj", f"instances:{instance}", options)
        with chdir(self._folder.name):
            self._observer = cocoex.Observer("bbob-biobj", "result_folder: run")
            self._problem = self._suite.get_problem(0, self._observer)

    def __call__(self, x: Floats) -> Floats:
        with chdir(self._folder.name):
            return np.array(self._problem(10 * x - 5))

    def measure(self, values: Floats) -> float:
        with chdir(self._folder.name):
            self._problem.free()
        (record,) = Path(self._folder.name).rglob("*.tdat")
        return max(float(record.read_text().split()[-1]), LEAST_GAP)


def published_gaps(folder: str, dimension: int) -> dict[str, list[float]]:
    """Of the methods in COCO's archive, on instance 1 of `COCO_FUNCTIONS`."""
    archive = json.loads(Path(folder, "coco_biobj_published.json").read_text())
    return {
        method: [max(gaps[str(dimension)][f - 1][0], LEAST_GAP) for f in COCO_FUNCTIONS]
        for method, gaps in archive.items()
    }
