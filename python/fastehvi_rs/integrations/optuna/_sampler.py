"""From a study's trials to the parameters of the next one."""

import logging
import threading
import warnings
from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import Any

import numpy as np
from optuna import Study
from optuna.distributions import BaseDistribution
from optuna.pruners import ThresholdPruner
from optuna.samplers import BaseSampler, PartialFixedSampler
from optuna.trial import FrozenTrial, TrialState

from ..._arrays import Floats, count
from ..._formats import FORMAT, fields_in
from ..._optimiser import (
    Optimiser,
    RangeChooser,
    one_blas_thread,
)
from ..._scoring.affordable import NOTICE
from ..._scoring.problem import MEMORY_LIMIT
from ..._spec.values import read_switch
from ._beliefs import Beliefs
from ._choices import note_levels
from ._results import results_of
from ._space import Distributions, Parameters, Row, worth_modelling
from ._start import spread_value
from ._trials import (
    all_trials,
    is_informative,
    is_pruned_with_reports,
    study_entropy,
    without_reports,
)
from ._wishes import Wishes, read_curves, read_ideal, read_importances, read_ref, read_windows

_log = logging.getLogger("fastehvi_rs")

# The most choices of other workers that one trial works out before its own.
_MOST_UNSEEN = 64


class EHVISampler(BaseSampler):
    """Fits a Gaussian process to each objective, and suggests where noisy log-EHVI is largest.

    Constraints set with `trial.set_constraint` weight it by the probability that they hold.
    Regions where trials fail are avoided likewise, while a pruned trial counts by its intermediate
    values. Parameters may depend on others. The outcomes of running trials are sampled, which
    steers parallel workers apart.

    Args:
        seed: Makes a study with one worker repeatable, also when it is resumed.
        n_startup_trials: Trials fill the space until this many are complete or pruned with a value.
        ref_point: The worst values of interest. By default they follow the front.
        ideal_point: For each objective None, or the best value that it can take, such as an
            accuracy of 1. No gain is expected past it.
        importance: For each objective a positive number, 1 by default. With 3, trials crowd at
            that objective's end of the front.
        target: For each objective None, a value to come close to, or a window `(low, high)` within
            which all values are as good. The study's direction is then ignored, and the objective's
            `ref_point` and `desirability` are in distances from the target's middle.
        desirability: For each objective None, or what its values are worth: `{raw: score}` or
            `(raw values, scores)`, where a score of 0 is worthless.
        deterministic_objective: Says that the objectives and constraints have no noise, as for
            `GPSampler`. By default the noise is learned.
        independent_sampler: For the first trials, and for parameters that are new, in place of
            our Latin hypercube.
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
        target: Sequence[float | tuple[float, float] | None] | None = None,
        desirability: Sequence[Any] | None = None,
        deterministic_objective: bool = False,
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
        self._ref = None if ref_point is None else read_ref(ref_point)
        self._ideal = None if ideal_point is None else read_ideal(ideal_point)
        self._importance = None if importance is None else read_importances(importance)
        self._target = None if target is None else read_windows(target)
        self._curves = None if desirability is None else read_curves(desirability)
        self._deterministic = read_switch("deterministic_objective", deterministic_objective)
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
        defaults: dict[str, Any] = dict.fromkeys(["_ideal", "_importance", "_target", "_curves"])
        defaults |= {"_exact": False, "_deterministic": False}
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

    @property
    def _wishes(self) -> Wishes:
        return Wishes(self._ref, self._ideal, self._importance, self._target, self._curves)

    def before_trial(self, study: Study, trial: FrozenTrial) -> None:
        self._wishes.check(study)
        if self._independent_sampler is not None:
            self._independent_sampler.before_trial(study, trial)

    def after_trial(
        self, study: Study, trial: FrozenTrial, state: TrialState, values: Sequence[float] | None
    ) -> None:
        if self._independent_sampler is not None:
            self._independent_sampler.after_trial(study, trial, state, values)

    def infer_relative_search_space(self, study: Study, trial: FrozenTrial) -> Distributions:
        if self._independent_sampler is not None and not self._has_started(study):
            return self._independent_sampler.infer_relative_search_space(study, trial)
        return worth_modelling(self._trials(study), max(2, self._n_startup_trials))

    def _trials(self, study: Study) -> list[FrozenTrial]:
        """Return every trial. If there is a `target`, the pruned ones count as failed.

        A pruned trial's rank says that it is worse than others, but not on which side of the
        target its value would have been.
        """
        trials = all_trials(study)
        if self._target is None or np.isnan(self._target).all():
            return trials
        return [without_reports(trial) for trial in trials]

    def _say_once(self, study: Study, message: str) -> None:
        if (key := (study.study_name, message)) not in self._said:
            self._said.add(key)
            _log.warning(message)

    def _has_started(self, study: Study) -> bool:
        states = [trial.state for trial in self._trials(study) if is_informative(trial)]
        # With `ThresholdPruner`, only a complete trial shows whether higher reports are better.
        # Other pruners assume that reports improve in the study's direction.
        is_clear = TrialState.COMPLETE in states or not isinstance(study.pruner, ThresholdPruner)
        return len(states) >= self._n_startup_trials and is_clear

    def sample_independent(
        self,
        study: Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        # A trial that has no proposal began as one of the first, even if those have ended since.
        if param_name in self._proposals.get((study.study_name, trial.number), ()):
            space = self.infer_relative_search_space(study, trial)
            if param_name in space:  # Its range has just changed, and left the proposal outside.
                space[param_name] = param_distribution
                if param_name in (params := self.sample_relative(study, trial, space)):
                    return params[param_name]
        elif (study.study_name, trial.number) in self._proposals:
            kind = type(own).__name__ if (own := self._independent_sampler) else "a Latin hypercube"
            if sum(param_name in other.params for other in self._trials(study)) > 2:
                message = f"EHVISampler leaves {param_name!r} to {kind}, until more trials have it"
                self._say_once(study, message)
        if self._independent_sampler is not None:
            arguments = study, trial, param_name, param_distribution
            value = self._independent_sampler.sample_independent(*arguments)
        else:
            rng, trials = self._rng(trial.number, param_name), self._trials(study)
            value = spread_value(
                trial, param_name, param_distribution, trials, self._n_startup_trials, rng
            )
        note_levels(study, trial, {param_name: value}, {param_name: param_distribution})
        return value

    def _fixed_around(
        self, study: Study, trial: FrozenTrial, search_space: Distributions
    ) -> tuple[Distributions, dict[str, Any]]:
        """Return the parameters that a `PartialFixedSampler` has kept from us, and their values."""
        if not isinstance(outer := study.sampler, PartialFixedSampler):
            return {}, {}
        space = self.infer_relative_search_space(study, trial)
        offered = outer.infer_relative_search_space(study, trial)
        kept = {n: d for n, d in space.items() if n not in offered and n not in search_space}
        return kept, {n: outer.sample_independent(study, trial, n, d) for n, d in kept.items()}

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: Distributions
    ) -> dict[str, Any]:
        kept, values = self._fixed_around(study, trial, search_space)
        # One at a time, so that each sees what the last was told.
        with self._lock, one_blas_thread():
            if not self._has_started(study):
                if self._independent_sampler is None:
                    return {}
                params = self._independent_sampler.sample_relative(study, trial, search_space)
                note_levels(study, trial, params, search_space)
                return params
            if self._independent_sampler is not None:  # The start may have ended just now.
                modelled = self.infer_relative_search_space(study, trial)
                search_space = {name: d for name, d in search_space.items() if name in modelled}
            given = {**values, **trial.system_attrs.get("fixed_params", {})}
            space = {**search_space, **kept}
            params = self._propose(study, trial, space, given) if search_space else {}
            self._proposals[study.study_name, trial.number] = {**params, **given, **trial.params}
            params = {name: value for name, value in params.items() if name in search_space}
            note_levels(study, trial, params, search_space)
            return params

    def beliefs(self, study: Study) -> Beliefs:
        """Fit the models to a study's complete and failed trials, to ask what they believe.

        The study may have been run by any sampler. Nothing in it is changed.

        Raises:
            ValueError: Fewer than two trials are complete, or they have no parameter to model.

        Example:
            >>> import optuna
            >>> study = optuna.create_study(sampler=(sampler := EHVISampler(seed=0)))
            >>> study.optimize(lambda t: 3 * t.suggest_float("x", 0, 1), n_trials=12)
            >>> sampler.beliefs(study).predict({"x": 0.5}).mean.round(1).tolist()
            [1.5]
        """
        self._wishes.check(study)
        # What a pruned trial would have returned is a guess, which only a search may go by.
        trials = [trial for trial in all_trials(study) if not is_pruned_with_reports(trial)]
        if sum(trial.state == TrialState.COMPLETE for trial in trials) < 2:
            raise ValueError("there is no model until two trials are complete")
        if not (space := worth_modelling(trials, max(2, self._n_startup_trials))):
            raise ValueError("there is no model, as no parameter varies in enough trials")
        told = [trial for trial in trials if is_informative(trial)]
        ended = (t for t in trials if t.state.is_finished() and not is_informative(t))
        lost: list[Row] = [(t.number, t.params) for t in ended if space.keys() & t.params.keys()]
        parameters = Parameters(space, {}, told)
        with self._lock, one_blas_thread():
            optimiser, sizes = self._optimiser(study, parameters, told, lost, {})
            self._name_penalties(study, optimiser)
            return Beliefs(optimiser, sizes, parameters, trials)

    def _violations(self, study: Study, trials: list[FrozenTrial]) -> Floats:
        """Return a column for each constraint; NaN where a trial did not report it."""
        rows = [dict(getattr(trial, "constraints", {})) for trial in trials]  # From Optuna 5 on.
        if self._constraints_func is not None:
            for row, trial in zip(rows, trials, strict=True):
                if trial.state != TrialState.COMPLETE:
                    continue
                key = (study.study_name, trial.number, trial.datetime_start)
                if key not in self._constraints:
                    self._constraints[key] = list(self._constraints_func(trial))
                if np.isnan(values := self._constraints[key]).any():
                    raise ValueError(f"constraints_func gave NaN for trial {trial.number}")
                row.update({f"constraints_func {i}": value for i, value in enumerate(values)})
        names = sorted(set().union(*rows))
        return np.array([[row.get(name, np.nan) for name in names] for row in rows], float)

    def _optimiser(
        self,
        study: Study,
        parameters: Parameters,
        told: list[FrozenTrial],
        lost: list[Row],
        given: dict[str, Any],
    ) -> tuple[Optimiser, Floats]:
        """Return the optimiser of some trials, and the sizes by which objectives were divided."""
        violations = partial(self._violations, study)
        results, sizes = results_of(
            study, parameters, told, lost, given, violations, self._deterministic
        )
        goals = self._wishes.goals(study, sizes, results.values.shape[1] - len(sizes))
        optimiser = Optimiser(
            parameters.space, goals, results, memory_limit=self._memory_limit, exact=self._exact
        )
        return optimiser, sizes

    def _name_penalties(self, study: Study, optimiser: Optimiser) -> None:
        """Say which values are taken for failures, and how to overrule that."""
        for j, row in optimiser.evidence.penalised():
            number = optimiser.evidence.results.designs[row]
            value = next(t.values[j] for t in self._trials(study) if t.number == number)
            self._say_once(
                study,
                f"EHVISampler: objective {j} is {value:g} in several trials, a jump that no smooth "
                "reading of its other values explains, so those trials count as failed. If the "
                "value is real, pass a ref_point that is worse than it.",
            )

    def _propose(
        self, study: Study, current: FrozenTrial, space: Distributions, given: dict[str, Any]
    ) -> dict[str, Any]:
        """Choose the parameters that the trial has not yet, and that the user has not `given`."""
        trials = self._trials(study)
        told = [trial for trial in trials if is_informative(trial)]
        parameters = Parameters(space, {**given, **current.params}, told)
        lost, running, unseen = list[Row](), list[Row](), list[int]()
        for trial in trials:
            key = (study.study_name, trial.number)
            if is_informative(trial):
                self._proposals.pop(key, None)
                unseen.clear()  # Those before it are not choosing now; their workers may be gone.
                continue
            params = {**self._proposals.get(key, {}), **trial.params}
            if trial.state in (TrialState.FAIL, TrialState.PRUNED):
                lost += [(trial.number, params)] * bool(space.keys() & params.keys())
            elif trial.state == TrialState.RUNNING and trial.number != current.number:
                if not parameters.lacking(params):
                    running.append((trial.number, params))
                elif trial.number < current.number and key not in self._proposals:
                    unseen.append(trial.number)

        optimiser = self._optimiser(study, parameters, told, lost, given)[0]
        chooser, pending = RangeChooser(optimiser), parameters.encode(running)
        # Other processes that are choosing right now have the same results, so we choose for them.
        # Whatever their seeds, all then draw the same numbers, which are the study's.
        is_alone = sum(trial.state == TrialState.RUNNING for trial in trials) <= 1
        entropy = study_entropy(told[0])
        for number in [*unseen[-_MOST_UNSEEN:], current.number]:
            rng = self._rng(number) if is_alone else np.random.default_rng([entropy, number])
            pending = np.vstack([pending, chooser.choose(pending, rng).point])
        self._name_penalties(study, optimiser)
        if optimiser.has_estimated:
            self._say_once(study, f"EHVISampler: {NOTICE}")
        return parameters.decode(pending[-1])
