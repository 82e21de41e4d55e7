"""Problems that other people wrote, on the unit cube, each with its own published measure."""

import json
import tempfile
from contextlib import chdir
from pathlib import Path
from typing import Protocol

import fastehvi_rs as fe
import numpy as np

from .spaces import Floats

ENGINEERING = [f"RE{number}" for number in (21, 22, 24, 25, 31, 32, 33, 34, 35, 36, 37)]
COCO_FUNCTIONS, LEAST_GAP = range(2, 54, 3), 1e-3


class PublicProblem(Protocol):
    """A function of one design, with all its objectives minimised."""

    dimension: int
    objectives: int

    def __call__(self, x: Floats) -> Floats: ...

    def measure(self, values: Floats) -> float:
        """Return the published measure of a finished run."""


class Engineering:
    """One of Tanabe and Ishibuchi's RE problems. The measure is a share of the best hypervolume."""

    def __init__(self, name: str, folder: str | Path) -> None:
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


class CocoConstrained:
    """A function of bbob-constrained, whose objective is followed by constraints that hold up to 0.

    Attributes:
        optimum: The best feasible design.
    """

    def __init__(self, function: int, instance: int, dimension: int) -> None:
        import cocoex

        cocoex.log_level("error")
        options = f"dimensions:{dimension} function_indices:{function}"
        self._suite = cocoex.Suite("bbob-constrained", f"instances:{instance}", options)
        self._problem = self._suite.get_problem(0)
        self.constraints = self._problem.number_of_constraints
        with tempfile.TemporaryDirectory() as folder, chdir(folder):
            self._problem._best_parameter("print")  # COCO gives its optimum only in a file.
            (record,) = Path().iterdir()
            self.optimum = (np.loadtxt(record) + 5) / 10

    def __call__(self, x: Floats) -> Floats:
        return np.array([self._problem(10 * x - 5), *self._problem.constraint(10 * x - 5)])


def published_gaps(folder: str | Path, dimension: int) -> dict[str, list[float]]:
    """Return the gaps of the methods in COCO's archive, on instance 1 of `COCO_FUNCTIONS`."""
    archive = json.loads(Path(folder, "coco_biobj_published.json").read_text())
    return {
        method: [max(gaps[str(dimension)][f - 1][0], LEAST_GAP) for f in COCO_FUNCTIONS]
        for method, gaps in archive.items()
    }
