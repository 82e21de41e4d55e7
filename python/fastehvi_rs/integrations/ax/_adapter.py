"""Where our optimiser plugs into Ax.

An adapter stands between an experiment and a model. Ours is Ax's own for BoTorch, so predictions
and analyses find all that they know. Only `gen` differs: it works on raw parameters and outcomes,
as Ax's transforms would round, clip and standardise what our models handle themselves.

Ax stores `_FastEHVIGenerators` by its name, which therefore stays as it is.
"""

import logging
import time
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import torch
from ax.adapter.base import gen_arms
from ax.adapter.registry import GENERATOR_KEY_TO_GENERATOR_SETUP, GeneratorRegistryBase, Generators
from ax.adapter.torch import TorchAdapter
from ax.core.generator_run import GeneratorRun
from ax.core.observation import ObservationFeatures
from ax.core.optimization_config import OptimizationConfig, PreferenceOptimizationConfig
from ax.core.search_space import SearchSpace
from ax.generators.torch.botorch_modular.generator import BoTorchGenerator
from ax.storage.json_store.registry import CORE_DECODER_REGISTRY

from ..._optimiser import Optimiser, RangeChooser, one_blas_thread
from ..._scoring.affordable import NOTICE
from ._botorch import _FastEHVIDesirability
from ._outcomes import Outcomes
from ._results import results_of
from ._space import Parameters, Unsupported

_log = logging.getLogger("fastehvi_rs")

_INSTEAD = "Ax's models and search choose the trials, by our acquisition function, as {}"


def say_why_not(reason: str) -> None:
    _log.warning(_INSTEAD.format(reason))


class _LazyGenerator(BoTorchGenerator):
    """Fits its model when that is first read. Every method reads it through `_surrogate`."""

    _due: tuple[tuple[Any, ...], dict[str, Any]] | None = None

    def fit(self, *arguments: Any, **options: Any) -> None:
        self._due = arguments, options

    @property
    def _surrogate(self) -> Any:
        if (due := self._due) is not None:
            self._due = None
            try:
                super().fit(*due[0], **due[1])
            except BaseException:
                self._due = due
                raise
        return self._fitted

    @_surrogate.setter
    def _surrogate(self, surrogate: Any) -> None:
        self._fitted = surrogate


class _Adapter(TorchAdapter):
    """Generates by our optimiser; or as Ax's does, where that one lacks something."""

    fit_time_since_gen: float
    _said: frozenset[str] = frozenset()

    def _say_once(self, message: str) -> None:
        if message not in self._said:
            self._said |= {message}
            _log.warning(message)

    def _outcomes(self, config: OptimizationConfig) -> Outcomes:
        if isinstance(config, PreferenceOptimizationConfig):
            raise Unsupported("the objective is a learned preference")
        if any(constraint.relative for constraint in config.all_constraints):
            absolute = self.transforms["Derelativize"].transform_optimization_config
            config = absolute(config.clone(), self)
        return Outcomes(config, self._transform_configs.get(_FastEHVIDesirability.__name__, {}))

    def _report(self, optimiser: Optimiser, names: Sequence[str]) -> None:
        for j, row in optimiser.evidence.penalised():
            value = optimiser.evidence.results.values[row, j]
            self._say_once(
                f"{names[j]!r} is {value:g} in several trials, a jump that no smooth reading of "
                "its other values explains, so those trials count as failed. If the value is real, "
                "give the objective a threshold that is worse than it."
            )
        if optimiser.has_estimated:
            self._say_once(NOTICE)

    def _choose(
        self,
        count: int,
        search_space: SearchSpace,
        config: OptimizationConfig,
        pending: Mapping[str, Sequence[ObservationFeatures]],
        fixed: ObservationFeatures | None,
    ) -> list[ObservationFeatures]:
        fixed = search_space.get_disabled_parameter_fixed_features(fixed)
        parameters = Parameters(search_space, fixed.parameters if fixed else {})
        outcomes, observed = self._outcomes(config), self._training_data.observation_data
        results, waiting = results_of(self._experiment, observed, pending, parameters, outcomes)
        if np.isnan(results.values).all(axis=0).any():
            raise Unsupported("a metric has no result yet")
        # A client seeds torch before each call, always alike.
        seed, first = int(torch.randint(1 << 31, ())), len(waiting)
        with one_blas_thread():
            chooser = RangeChooser(
                optimiser := Optimiser(parameters.space, outcomes.goals, results)
            )
            for _ in range(count):
                rng = np.random.default_rng([seed, len(results), len(waiting)])
                waiting = np.vstack([waiting, chooser.choose(waiting, rng).point])
        self._report(optimiser, outcomes.names)
        return [ObservationFeatures(parameters.decode(point)) for point in waiting[first:]]

    def gen(
        self,
        n: int,
        search_space: SearchSpace | None = None,
        optimization_config: OptimizationConfig | None = None,
        pending_observations: dict[str, list[ObservationFeatures]] | None = None,
        fixed_features: ObservationFeatures | None = None,
        model_gen_options: Any = None,
    ) -> GeneratorRun:
        space, start = search_space or self._search_space, time.monotonic()
        config = optimization_config or self._experiment.optimization_config
        try:
            chosen = self._choose(n, space, config, pending_observations or {}, fixed_features)
        except Unsupported as reason:
            self._say_once(_INSTEAD.format(reason))
            chosen = []
        if not chosen:
            return super().gen(
                n, space, config, pending_observations, fixed_features, model_gen_options
            )
        is_immutable = self._experiment.immutable_search_space_and_opt_config
        fit_time, self.fit_time_since_gen = self.fit_time_since_gen, 0.0
        return GeneratorRun(
            arms=gen_arms(chosen, self._arms_by_signature)[0],
            optimization_config=None if is_immutable else config.clone(),
            search_space=None if is_immutable else space.clone(),
            fit_time=fit_time,
            gen_time=time.monotonic() - start,
            generator_key=self._generator_key,
            generator_kwargs=self._generator_kwargs,
            adapter_kwargs=self._adapter_kwargs,
            gen_metadata={"optimiser": "fastehvi"},
        )


class _FastEHVIGenerators(GeneratorRegistryBase):
    """A registry of our own. Its one key is Ax's for BoTorch, by which Ax's other parts know it."""

    BOTORCH_MODULAR = Generators.BOTORCH_MODULAR.value

    @property
    def GENERATOR_KEY_TO_GENERATOR_SETUP(self) -> dict[str, Any]:
        usual = GENERATOR_KEY_TO_GENERATOR_SETUP[self.value]
        return {self.value: usual._replace(adapter_class=_Adapter, generator_class=_LazyGenerator)}


CORE_DECODER_REGISTRY[_FastEHVIGenerators.__name__] = _FastEHVIGenerators
