"""From a study's trials to the parameters of the next one."""

import threading
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from optuna import Study
from optuna.distributions import BaseDistribution
from optuna.samplers import BaseSampler, RandomSampler
from optuna.search_space import intersection_search_space
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial, TrialState

from ..._arrays import Floats, count, dense, reals
from ..._formats import FORMAT, fields_in
from ..._functions import is_nondominated
from ..._gp import CAUTION, GaussianProcess, matern, one_blas_thread
from ..._problem import MEMORY_LIMIT
from ._acquisition import Acquisition, maximise
from ._improvement import Improvement, reference
from ._space import Space

# The trials of each state, with their parameters.
Trials: TypeAlias = dict[TrialState, list[tuple[FrozenTrial, Mapping[str, Any]]]]

# Far from all trials, an objective is expected halfway between its mean and its worst value. The
# mean is that of trials chosen for being good, and would lure the search into every corner.
_PESSIMISM = 0.5

# Values of this size stand for infinity, as `sys.float_info.max` does in many an objective.
_HUGE = 1e300


def _to_unit_size(values: Floats) -> tuple[Floats, Floats]:
    """Each column over its largest finite size, so that no unit can overflow; and those sizes."""
    values = np.where(np.abs(values) >= _HUGE, np.copysign(np.inf, values), values)
    sizes = np.abs(values).max(axis=0, initial=0, where=np.isfinite(values))
    sizes[sizes == 0] = 1
    return values / sizes, sizes


def _finite(column: Floats, *landmarks: float) -> Floats:
    """With each infinity replaced by a value a little beyond the finite ones and `landmarks`."""
    finite = np.append(column[np.isfinite(column)], landmarks)
    finite = finite if len(finite) else np.zeros(1)
    margin = 0.1 * (np.ptp(finite) or np.abs(finite).max() or 1.0)
    return np.asarray(np.clip(column, finite.min() - margin, finite.max() + margin))


class EHVISampler(BaseSampler):
    """Fits a Gaussian process to each objective, and suggests where noisy log-EHVI is largest.

    Constraints set with `trial.set_constraint` weight it by the probability that they hold.
    Regions where trials fail or are pruned are avoided likewise. The outcomes of running trials
    are sampled, which steers parallel workers apart.

    Args:
        seed: Makes a study with one worker repeatable, also when it is resumed.
        n_startup_trials: Trials are random until this many are complete.
        ref_point: The worst values of interest. By default each trial draws one of three: close
            behind the front, close behind all feasible trials, or far behind them.
        independent_sampler: For the first trials, and for parameters that not every trial has.
        constraints_func: As for Optuna's own samplers, which deprecate it. It steers the search,
            but `study.best_trials` only sees what `trial.set_constraint` stored.
        memory_limit: As for `fastehvi_rs.Front`.
    """

    # Pickles name the class by its public path; some name this module, which therefore stays.
    __module__ = "fastehvi_rs.integrations.optuna"

    def __init__(
        self,
        *,
        seed: int | None = None,
        n_startup_trials: int = 10,
        ref_point: Sequence[float] | None = None,
        independent_sampler: BaseSampler | None = None,
        constraints_func: Callable[[FrozenTrial], Sequence[float]] | None = None,
        memory_limit: float = MEMORY_LIMIT,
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
        self._independent_sampler = independent_sampler
        self._constraints_func = constraints_func
        self._memory_limit = memory_limit
        # What running trials were told, by study and number; they store it only as they ask.
        self._proposals: dict[tuple[str, int], dict[str, Any]] = {}
        self._lock = threading.Lock()

    def __getstate__(self) -> dict[str, Any]:
        fields = {name: value for name, value in vars(self).items() if name != "_lock"}
        return {"format": FORMAT, **fields}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(fields_in(state, self), _lock=threading.Lock())

    def _rng(self, trial: FrozenTrial, name: str = "") -> np.random.Generator:
        """One stream for each trial and parameter, so that no resumed or parallel run repeats."""
        key = (trial.number, *name.encode())
        return np.random.default_rng(np.random.SeedSequence(self._entropy, spawn_key=key))

    def reseed_rng(self) -> None:
        if self._independent_sampler is not None:
            self._independent_sampler.reseed_rng()

    def before_trial(self, study: Study, trial: FrozenTrial) -> None:
        if self._ref is not None and self._ref.shape != (len(study.directions),):
            raise ValueError(
                f"ref_point must have a value for each of the {len(study.directions)} objectives"
            )
        if self._independent_sampler is not None:
            self._independent_sampler.before_trial(study, trial)

    def after_trial(
        self, study: Study, trial: FrozenTrial, state: TrialState, values: Sequence[float] | None
    ) -> None:
        if self._independent_sampler is not None:
            self._independent_sampler.after_trial(study, trial, state, values)

    def infer_relative_search_space(
        self, study: Study, trial: FrozenTrial
    ) -> dict[str, BaseDistribution]:
        space = intersection_search_space(study.get_trials(deepcopy=False))
        return {name: entry for name, entry in space.items() if not entry.single()}

    def sample_independent(
        self,
        study: Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        seed = int(self._rng(trial, param_name).integers(2**32))
        sampler = self._independent_sampler or RandomSampler(seed)
        return sampler.sample_independent(study, trial, param_name, param_distribution)

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        # One at a time, so that each sees what the last was told.
        with self._lock, one_blas_thread():
            space = Space(search_space)
            trials = self._trials_in(study, space, trial)
            if not space or len(trials[TrialState.COMPLETE]) < self._n_startup_trials:
                return {}
            params = space.decode(self._propose(study, space, trials, self._rng(trial)))
            self._proposals[study.study_name, trial.number] = params
            return dict(params)

    def _trials_in(self, study: Study, space: Space, current: FrozenTrial) -> Trials:
        """The other trials that have a place in `space`, with their parameters, by state."""
        found: Trials = {state: [] for state in TrialState}
        for trial in study.get_trials(deepcopy=False):
            key = (study.study_name, trial.number)
            if trial.state == TrialState.COMPLETE:
                self._proposals.pop(key, None)
            params = {**self._proposals.get(key, {}), **trial.params}
            fits = all(
                name in params and trial.distributions.get(name, entry) == entry
                for name, entry in space.distributions.items()
            )
            if fits and trial.number != current.number:
                found[trial.state].append((trial, params))
        return found

    def _violations(self, trials: list[FrozenTrial]) -> Floats:
        """A column for each constraint; NaN where a trial did not report it."""
        rows: list[dict[str, float]] = [dict(trial.constraints) for trial in trials]
        if self._constraints_func is not None:
            for row, trial in zip(rows, trials, strict=True):
                values = self._constraints_func(trial)
                if np.isnan(values).any():
                    raise ValueError(f"constraints_func gave NaN for trial {trial.number}")
                row.update({f"constraints_func {i}": value for i, value in enumerate(values)})
        names = sorted(set().union(*rows))
        return np.array([[row.get(name, np.nan) for name in names] for row in rows], float)

    def _propose(
        self,
        study: Study,
        space: Space,
        trials: Trials,
        rng: np.random.Generator,
    ) -> Floats:
        def points(*states: TrialState) -> Floats:
            return space.encode([params for state in states for _, params in trials[state]])

        complete = [trial for trial, _ in trials[TrialState.COMPLETE]]
        done, running = points(TrialState.COMPLETE), points(TrialState.RUNNING)
        lost = points(TrialState.FAIL, TrialState.PRUNED)
        x, pending = space.features(done), space.features(running)
        signs = np.array([-1 if d == StudyDirection.MAXIMIZE else 1 for d in study.directions])
        costs, sizes = _to_unit_size(np.array([trial.values for trial in complete]) * signs)
        violations = self._violations(complete)

        objectives = [
            GaussianProcess.fit(x, _finite(column), matern, pessimism=_PESSIMISM)
            for column in costs.T
        ]
        constraints = []
        for column in _to_unit_size(violations)[0].T:
            known = ~np.isnan(column)
            constraints.append(
                (GaussianProcess.fit(x[known], _finite(column[known], 0.0), matern), 1.0)
            )
        # An infinitely bad value is a failure by another name.
        failed = np.append(np.isposinf(costs).any(axis=1), np.ones(len(lost), bool))
        if failed.any():
            everywhere = space.features(np.vstack([done, lost]))
            failure = GaussianProcess.fit(everywhere, np.where(failed, 1.0, -1.0), matern)
            constraints.append((failure, CAUTION))

        feasible = ~(violations > 0).any(axis=1) & ~failed[: len(done)]
        improvement, good = None, done
        if feasible.any():
            holds = np.ones(len(running), bool)
            for gp, _ in constraints:
                holds &= gp.predict(pending)[0] <= 0
            if not holds.all():  # These will not join the front, but they will inform the models.
                objectives = [gp.believing(pending[~holds]) for gp in objectives]
            # Predictions, not values: with noise, the best values are partly luck.
            features = np.vstack([x[feasible], pending[holds]])
            means = np.column_stack([gp.predict(features)[0] for gp in objectives])
            if self._ref is None:
                ref = reference(means, rng)
            else:
                with np.errstate(over="ignore"):
                    ref = np.clip(self._ref * signs / sizes, -_HUGE, _HUGE)
            improvement = Improvement.over(
                objectives, x[feasible], pending[holds], ref, self._memory_limit, rng
            )
            good = np.vstack([done[feasible], running[holds]])[is_nondominated(means)]
        if len(running):
            constraints = [(gp.believing(pending), power) for gp, power in constraints]
        acquisition = Acquisition(improvement, constraints)
        return maximise(acquisition, space, good, np.vstack([done, running, lost]), rng)
