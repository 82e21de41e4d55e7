"""From a study's trials to the parameters of the next one."""

import logging
import threading
import warnings
from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np
from optuna import Study
from optuna.distributions import BaseDistribution
from optuna.samplers import BaseSampler, RandomSampler
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial, TrialState

from ..._arrays import Floats, count, dense, reals
from ..._formats import FORMAT, fields_in
from ..._optimiser import (
    Goals,
    Observations,
    Optimiser,
    Preference,
    RangeChooser,
    Status,
    one_blas_thread,
)
from ..._scoring.affordable import NOTICE
from ..._scoring.problem import MEMORY_LIMIT
from ..._spec.values import read_importance
from ._space import Distributions, Parameters, Row, worth_modelling

_log = logging.getLogger("fastehvi_rs")

# Values of this size stand for infinity, as `sys.float_info.max` does in many an objective.
_HUGE = 1e300

# The most choices of other workers that one trial works out before its own.
_MOST_UNSEEN = 64


def _to_unit_size(values: Floats) -> tuple[Floats, Floats]:
    """Return each column over its largest finite size, so that none overflows; and those sizes."""
    values = np.where(np.abs(values) >= _HUGE, np.copysign(np.inf, values), values)
    sizes = np.abs(values).max(axis=0, initial=0, where=np.isfinite(values))
    sizes[sizes == 0] = 1
    return values / sizes, sizes


def _ideal_point(given: Sequence[float | None]) -> Floats:
    """Read an ideal point, with NaN where an objective has none."""
    entries = np.asarray(given, dtype=object)
    values = dense(reals("ideal_point", np.where(np.equal(entries, np.array(None)), 0.0, entries)))
    if not np.isfinite(values).all():
        raise ValueError(f"ideal_point must hold finite numbers or None, got {given!r}")
    return np.where(np.equal(entries, np.array(None)), np.nan, values)


def _importance(given: Sequence[float]) -> Floats:
    if (values := reals("importance", given)).ndim != 1:
        raise ValueError(f"importance must have a number for each objective, got {given!r}")
    return np.array([read_importance(f"importance[{j}]", x) for j, x in enumerate(values.tolist())])


class EHVISampler(BaseSampler):
    """Fits a Gaussian process to each objective, and suggests where noisy log-EHVI is largest.

    Constraints set with `trial.set_constraint` weight it by the probability that they hold.
    Regions where trials fail or are pruned are avoided likewise. The outcomes of running trials
    are sampled, which steers parallel workers apart.

    Args:
        seed: Makes a study with one worker repeatable, also when it is resumed.
        n_startup_trials: Trials are random until this many are complete.
        ref_point: The worst values of interest. By default they follow the front.
        ideal_point: For each objective None, or the best value that it can take, such as an
            accuracy of 1. No gain is expected past it.
        importance: For each objective a positive number, 1 by default. With 3, trials crowd at
            that objective's end of the front.
        independent_sampler: For the first trials, and for parameters that few trials have.
        constraints_func: As for Optuna's own samplers, which deprecate it. It steers the search,
            but `study.best_trials` only sees what `trial.set_constraint` stored.
        memory_limit: As for `fastehvi_rs.Front`.
        exact: Never estimate EHVI, however large the front.

    Example:
        >>> import optuna
        >>> study = optuna.create_study(directions=["minimize"] * 2, sampler=EHVISampler(seed=0))
        >>> study.optimize(lambda t: (x := t.suggest_float("x", 0, 1), 1 - x), n_trials=12)
    """

    # Pickles name the class by its public path; some name this module, which therefore stays.
    __module__ = "fastehvi_rs.integrations.optuna"

    def __init__(
        self,
        *,
        seed: int | None = None,
        n_startup_trials: int = 10,
        ref_point: Sequence[float] | None = None,
        ideal_point: Sequence[float | None] | None = None,
        importance: Sequence[float] | None = None,
        independent_sampler: BaseSampler | None = None,
        constraints_func: Callable[[FrozenTrial], Sequence[float]] | None = None,
        memory_limit: float = MEMORY_LIMIT,
        exact: bool = False,
    ) -> None:
        if constraints_func is not None:
            warnings.warn(
                "constraints_func steers EHVISampler, but study.best_trials does not see it; "
                "call trial.set_constraint in the objective instead",
                stacklevel=2,
            )
        self._entropy = np.random.SeedSequence(seed).entropy
        self._n_startup_trials = max(1, count("n_startup_trials", n_startup_trials, 0))
        self._ref = None if ref_point is None else dense(reals("ref_point", ref_point))
        if self._ref is not None and not np.isfinite(self._ref).all():
            raise ValueError(f"ref_point must be finite, got {self._ref.tolist()}")
        self._ideal = None if ideal_point is None else _ideal_point(ideal_point)
        self._importance = importance if importance is None else _importance(importance)
        self._independent_sampler = independent_sampler
        self._constraints_func = constraints_func
        self._memory_limit, self._exact = memory_limit, exact
        # What running trials were told, by study and number; they store it only as they ask.
        self._proposals: dict[tuple[str, int], dict[str, Any]] = {}
        self._start_process()

    def _start_process(self) -> None:
        """Set up what is not pickled."""
        self._lock = threading.Lock()
        self._constraints: dict[Hashable, list[float]] = {}  # What `constraints_func` gave.
        self._said: set[Hashable] = set()

    def __getstate__(self) -> dict[str, Any]:
        passing = ("_lock", "_constraints", "_said")
        return {"format": FORMAT, **{k: v for k, v in vars(self).items() if k not in passing}}

    def __setstate__(self, state: dict[str, Any]) -> None:
        defaults = {"_exact": False, "_ideal": None, "_importance": None}
        vars(self).update({**defaults, **fields_in(state, self)})
        self._start_process()

    def _rng(self, number: int, name: str = "") -> np.random.Generator:
        """Return a stream for one trial and parameter, so that no resumed or parallel run
        repeats.
        """
        key = (number, *name.encode())
        return np.random.default_rng(np.random.SeedSequence(self._entropy, spawn_key=key))

    def reseed_rng(self) -> None:
        if self._independent_sampler is not None:
            self._independent_sampler.reseed_rng()

    def before_trial(self, study: Study, trial: FrozenTrial) -> None:
        signs = np.array([-1 if way == StudyDirection.MAXIMIZE else 1 for way in study.directions])
        given = {"ref_point": self._ref, "ideal_point": self._ideal, "importance": self._importance}
        for name, point in given.items():
            if point is not None and point.shape != signs.shape:
                raise ValueError(
                    f"{name} must have a value for each of the {len(signs)} objectives"
                )
        if (
            self._ref is not None
            and self._ideal is not None
            and (bad := signs * (self._ideal - self._ref) >= 0).any()
        ):
            raise ValueError(f"ideal_point[{bad.argmax()}] must be better than ref_point's")
        if self._independent_sampler is not None:
            self._independent_sampler.before_trial(study, trial)

    def after_trial(
        self, study: Study, trial: FrozenTrial, state: TrialState, values: Sequence[float] | None
    ) -> None:
        if self._independent_sampler is not None:
            self._independent_sampler.after_trial(study, trial, state, values)

    def infer_relative_search_space(self, study: Study, trial: FrozenTrial) -> Distributions:
        return worth_modelling(study.get_trials(deepcopy=False), max(2, self._n_startup_trials))

    def _say_once(self, study: Study, message: str) -> None:
        if (key := (study.study_name, message)) not in self._said:
            self._said.add(key)
            _log.warning(message)

    def _has_started(self, study: Study) -> bool:
        return len(study.get_trials(False, [TrialState.COMPLETE])) >= self._n_startup_trials

    def sample_independent(
        self,
        study: Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        # A trial that has no proposal began as one of the first, even if those have ended since.
        if (study.study_name, trial.number) in self._proposals:
            space = self.infer_relative_search_space(study, trial)
            if param_name in space:  # Its range has just changed, and left the proposal outside.
                space[param_name] = param_distribution
                return self.sample_relative(study, trial, space)[param_name]
            kind = type(self._independent_sampler or RandomSampler()).__name__
            message = f"EHVISampler leaves {param_name!r} to {kind}, until more trials have it"
            self._say_once(study, message)
        seed = int(self._rng(trial.number, param_name).integers(2**32))
        sampler = self._independent_sampler or RandomSampler(seed)
        return sampler.sample_independent(study, trial, param_name, param_distribution)

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: Distributions
    ) -> dict[str, Any]:
        # One at a time, so that each sees what the last was told.
        with self._lock, one_blas_thread():
            if not self._has_started(study):
                return {}
            fixed = {**trial.system_attrs.get("fixed_params", {}), **trial.params}
            params = self._propose(study, trial, search_space, fixed) if search_space else {}
            self._proposals[study.study_name, trial.number] = {**params, **fixed}
            return params

    def _violations(self, study: Study, trials: list[FrozenTrial]) -> Floats:
        """Return a column for each constraint; NaN where a trial did not report it."""
        rows = [dict(getattr(trial, "constraints", {})) for trial in trials]  # From Optuna 5 on.
        if self._constraints_func is not None:
            for row, trial in zip(rows, trials, strict=True):
                key = (study.study_name, trial.number, trial.datetime_start)
                if key not in self._constraints:
                    self._constraints[key] = list(self._constraints_func(trial))
                if np.isnan(values := self._constraints[key]).any():
                    raise ValueError(f"constraints_func gave NaN for trial {trial.number}")
                row.update({f"constraints_func {i}": value for i, value in enumerate(values)})
        names = sorted(set().union(*rows))
        return np.array([[row.get(name, np.nan) for name in names] for row in rows], float)

    def _optimiser(
        self, study: Study, parameters: Parameters, complete: list[FrozenTrial], lost: list[Row]
    ) -> Optimiser:
        """Return the optimiser of the finished trials. The `lost` ones failed or were pruned."""
        objectives, sizes = _to_unit_size(np.array([trial.values for trial in complete]))
        violations = _to_unit_size(self._violations(study, complete))[0]
        with np.errstate(over="ignore"):
            ref, ideal = (
                np.clip((np.nan if point is None else point) / sizes, -_HUGE, _HUGE)
                for point in (self._ref, self._ideal)
            )
        maximize = [way == StudyDirection.MAXIMIZE for way in study.directions]
        zeros = np.zeros(violations.shape[1])
        ideals = {j: at for j, at in enumerate(ideal) if not np.isnan(at)}
        importance = [] if self._importance is None else self._importance.tolist()
        preferences = {j: Preference(k) for j, k in enumerate(importance) if k != 1}
        goals = Goals(
            maximize, [None] * len(maximize), ref, zeros - np.inf, zeros, ideals, True, preferences
        )
        values = np.hstack([objectives, violations])
        values = np.vstack([values, np.full((len(lost), values.shape[1]), np.nan)])
        rows = [(t.number, t.params) for t in complete] + lost
        status = np.repeat([Status.MEASURED, Status.FAILED], [len(complete), len(lost)])
        numbers = [number for number, _ in rows]
        results = Observations.of(parameters.encode(rows), values, designs=numbers, status=status)
        results = results[np.argsort(numbers)]  # So that new trials come last.
        return Optimiser(
            parameters.space, goals, results, memory_limit=self._memory_limit, exact=self._exact
        )

    def _propose(
        self, study: Study, current: FrozenTrial, space: Distributions, fixed: dict[str, Any]
    ) -> dict[str, Any]:
        complete, lost, running, unseen = list[FrozenTrial](), list[Row](), list[Row](), list[int]()
        for trial in study.get_trials(deepcopy=False):
            key = (study.study_name, trial.number)
            if trial.state == TrialState.COMPLETE:
                self._proposals.pop(key, None)
                complete.append(trial)
                unseen.clear()  # Those before it are not choosing now; their workers may be gone.
                continue
            params = {**self._proposals.get(key, {}), **trial.params}
            if trial.state in (TrialState.FAIL, TrialState.PRUNED):
                lost += [(trial.number, params)] * bool(space.keys() & params.keys())
            elif trial.state == TrialState.RUNNING and trial.number != current.number:
                if space.keys() <= params.keys():
                    running.append((trial.number, params))
                elif trial.number < current.number and key not in self._proposals:
                    unseen.append(trial.number)

        parameters = Parameters(space, fixed)
        optimiser = self._optimiser(study, parameters, complete, lost)
        chooser, pending = RangeChooser(optimiser), parameters.encode(running)
        # Other processes that are choosing right now have the same results, so we choose for them.
        for number in [*unseen[-_MOST_UNSEEN:], current.number]:
            pending = np.vstack([pending, chooser.choose(pending, self._rng(number)).point])
        if optimiser.has_estimated:
            self._say_once(study, f"EHVISampler: {NOTICE}")
        return parameters.decode(pending[-1])
