"""What `Front` and `SampledFronts` have in common."""

from typing import Any, NoReturn, Self

import numpy as np

from .. import _core
from .._arrays import Floats, Shape, frozen
from .._formats import FORMAT, fields_in
from .outcomes import Outcomes
from .problem import RAYS, Goals, Problem, Way

# A stored front fitted its limit in the release that built it, whose plan may have been smaller.
LOADING_SLACK = 4


class Scores:
    """An immutable decomposition that pickles as its inputs."""

    __slots__ = ("_goals", "_memory_limit", "_native", "_outcomes", "_ref", "_tail", "_way")
    _native: "_core._Scores"
    _ref: Floats
    _goals: Goals
    _outcomes: Outcomes
    _memory_limit: int
    _tail: Shape
    _way: Way

    def _set(self, **fields: object) -> None:
        for name, value in fields.items():
            object.__setattr__(self, f"_{name}", value)

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"a {type(self).__name__} is immutable; build a new one")

    def __delattr__(self, name: str) -> NoReturn:
        self.__setattr__(name, None)

    def __copy__(self) -> Self:
        return self

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def _state(self, points: Floats) -> dict[str, Any]:
        """Return the pickle's fields, in built-in types, so that reading needs no NumPy version."""
        return {
            "format": FORMAT,
            "shape": points.shape,
            "points": points.astype("<f8").tobytes(),
            "ref": self._ref.tolist(),
            "maximize": [maximize for maximize, _ in self._goals],
            "target": [target for _, target in self._goals],
            "memory_limit": self._memory_limit,
            **{name: entries for name, entries in self._outcomes._asdict().items() if entries},
            "method": str(self._way.method),
            **({} if self.exact else {"rays": self._way.rays, "seed": self._way.seed}),
            **({"precision": "single"} if self._way.is_single else {}),
        }

    @staticmethod
    def _way_in(state: dict[str, Any]) -> Way:
        defaults = {"method": "auto", "rays": RAYS, "seed": 0, "precision": "double"}
        return Way.read(*(state.get(name, default) for name, default in defaults.items()))

    def _size(self) -> str:
        return f"{self.n_boxes} boxes" if self.exact else f"an estimate on {self._way.rays} rays"

    def _problem_in(self, state: dict[str, Any]) -> Problem:
        state = fields_in(state, self)
        points = np.frombuffer(state["points"], "<f8").reshape(state["shape"])
        return Problem.read(
            points,
            state["ref"],
            state["maximize"],
            state["target"],
            points.ndim,
            state.get("ideal"),
            state.get("warp"),
            state.get("desirability"),
        )

    @property
    def ref(self) -> Floats:
        """The reference point, of shape (m,)."""
        return frozen(self._ref)

    @property
    def n_boxes(self) -> int:
        """The number of boxes that `ehvi` sums; 0 for rays."""
        return self._native.n_boxes()

    @property
    def exact(self) -> bool:
        """Whether results are exact. By the method "rays" they are all estimates."""
        return self._way.method != "rays"
