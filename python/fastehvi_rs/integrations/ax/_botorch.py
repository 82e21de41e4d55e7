"""Ax's own models and search, with our acquisition function: the choice `optimiser="botorch"`.

Ax stores the classes below by their names, which therefore stay as they are.
"""

import math
from typing import Any

import torch
from ax.adapter.transforms.base import Transform
from ax.core.search_space import SearchSpaceDigest
from ax.generators.torch.botorch_modular.acquisition import Acquisition, determine_optimizer
from ax.generators.torch.botorch_modular.kernels import ScaleMaternKernel
from ax.generators.torch_base import TorchOptConfig
from ax.generators.utils import mk_discrete_choices
from ax.storage import botorch_modular_registry as registry
from ax.storage.transform_registry import register_transform
from botorch.acquisition import AcquisitionFunction
from botorch.acquisition.multi_objective.logei import qLogNoisyExpectedHypervolumeImprovement
from botorch.acquisition.multi_objective.parego import qLogNParEGO
from botorch.fit import fit_gpytorch_mll
from botorch.models.model import Model
from gpytorch.constraints import GreaterThan
from gpytorch.kernels import MaternKernel, ScaleKernel
from gpytorch.likelihoods import Likelihood
from gpytorch.mlls import ExactMarginalLogLikelihood
from gpytorch.priors import LogNormalPrior

from ..._optimiser import infer_reference_point
from ..botorch import pessimistic, qLogEHVI, qLogNEHVI
from ..botorch._autograd import to_numpy
from ..botorch._gain import log_tail

# Where each parameter of a batched model has its outputs. Ax's sensitivity analysis and plots take
# the model apart by them, and BoTorch lists them only for its own kernel. A list of models needs
# no such help, but makes a trial take twice as long.
_OUTPUT_AXES = {
    "mean_module.raw_constant": -1,
    "covar_module.raw_outputscale": -1,
    "covar_module.base_kernel.raw_lengthscale": -3,
    "likelihood.noise_covar.raw_noise": -2,
}


_DESIRABILITY = "fastehvi_desirability"  # A key of the acquisition's options.


def _maximised(line: Any, weight: float) -> Any:
    """Return a metric's desirability as that of the metric times `weight`, which is maximised."""
    if line is None:
        return None
    way = 1 if weight > 0 else -1
    return [weight * float(x) for x in line[0]][::way], list(line[1])[::way]


def _log_normal(name: str, mode: float, least: float) -> dict[str, Any]:
    """Return a kernel's prior and constraint on a parameter, which is fitted as a logarithm."""
    spread, log_scale = 1.5, {"transform": torch.exp, "inv_transform": torch.log}
    return {
        f"{name}_prior": LogNormalPrior(math.log(mode) + spread**2, spread),
        f"{name}_constraint": GreaterThan(least, **log_scale, initial_value=mode),
    }


class _FastEHVIKernel(ScaleMaternKernel):
    """Matérn 5/2 with a fitted amplitude, and shorter length scales than Ax expects."""

    def __init__(
        self,
        ard_num_dims: int,
        batch_shape: torch.Size,
        active_dims: list[int] | None = None,
        **unused: object,
    ) -> None:
        lengths = _log_normal("lengthscale", 0.3 * math.sqrt(ard_num_dims), 0.01)
        shapes = {"ard_num_dims": ard_num_dims, "active_dims": active_dims}
        base = MaternKernel(2.5, **shapes, batch_shape=batch_shape, **lengths)
        amplitude = _log_normal("outputscale", 1.0, 0.01)
        ScaleKernel.__init__(self, base, batch_shape=batch_shape, **amplitude)


def _fit_loosely(mll: ExactMarginalLogLikelihood, **unused: object) -> ExactMarginalLogLikelihood:
    del mll.model.custom_fit
    # BoTorch's routine for batched outputs has another name for `ftol`.
    is_batched = getattr(mll.model, "_aug_batch_shape", torch.Size()).numel() > 1
    tolerance = {"factr": 1e10} if is_batched else {"ftol": 2e-6}
    return fit_gpytorch_mll(mll, optimizer_kwargs={"options": {**tolerance, "maxcor": 30}})


class _FastEHVIFit(ExactMarginalLogLikelihood):
    """Fitting is most of a trial's time, and two thirds of it go into digits that change no
    choice. Ax passes the optimiser no options, but BoTorch lets a model bring its own routine.
    """

    def __init__(self, likelihood: Likelihood, model: Model) -> None:
        super().__init__(likelihood, model)
        if not hasattr(model, "custom_fit"):
            model.custom_fit = _fit_loosely
        if isinstance(getattr(model, "covar_module", None), _FastEHVIKernel):
            model._subset_batch_dict = _OUTPUT_AXES


def _with_a_gentle_tail(function: object, inputs: object, logs: torch.Tensor) -> torch.Tensor:
    """Starts are drawn by their standardised values, so a few that are far from feasible would make
    all others look alike. Outcomes are standardised too, so one knee serves.
    """
    return log_tail(logs, -10.0)


class _FastEHVIDesirability(Transform):
    """Hands the user's curves to the acquisition function, which sees only standardised outcomes
    and no names. Its `config` has `[raw, score]` for each metric that has a curve.
    """

    no_op_for_experiment_data = True

    def transform_optimization_config(
        self, optimization_config: Any, adapter: Any = None, fixed_features: Any = None
    ) -> Any:
        if adapter is not None and "StandardizeY" in adapter.transforms:
            scaling, lines = adapter.transforms["StandardizeY"], {}
            for name, (raw, score) in self.config.items():
                if (key := adapter._experiment.metrics[name].signature) in adapter.outcomes:
                    standard = [(x - scaling.Ymean[key]) / scaling.Ystd[key] for x in raw]
                    lines[adapter.outcomes.index(key)] = standard, score
            options = adapter.generator.acquisition_options
            adapter.generator.acquisition_options = {**options, _DESIRABILITY: lines}
        return optimization_config


class _FastEHVIAcquisition(Acquisition):
    """Replaces Ax's choice where that is multi-objective. Naming our class outright would also
    turn off its search for a first feasible trial, and its handling of a single objective.
    """

    _objective_thresholds: torch.Tensor | None

    @torch.no_grad()
    def _update_objective_thresholds(self, torch_opt_config: TorchOptConfig) -> None:
        """Ax infers them just behind the front, which then never grows past its first ends."""
        given = self._objective_thresholds
        if not torch_opt_config.is_moo or self.X_observed is None:
            return
        if given is not None and not given.isnan().any():
            return
        mean = self._model.posterior(self.X_observed).mean
        mean = mean.reshape(-1, *mean.shape[-2:]).mean(dim=0)
        if self._outcome_constraints is not None:
            weights, bounds = self._outcome_constraints
            mean = mean[(mean @ weights.T <= bounds.T).all(dim=1)]
        if not len(mean):
            super()._update_objective_thresholds(torch_opt_config)
            return
        inferred = -mean.new_tensor(
            infer_reference_point(-to_numpy(mean @ self._objective_weights.T))
        )
        self._objective_thresholds = (
            inferred if given is None else given.where(~given.isnan(), inferred)
        )

    def _construct_botorch_acquisition(
        self,
        botorch_acqf_class: type[AcquisitionFunction],
        botorch_acqf_options: dict[str, Any],
        model: Model,
    ) -> AcquisitionFunction:
        construct = super()._construct_botorch_acquisition
        if botorch_acqf_class not in (qLogNoisyExpectedHypervolumeImprovement, qLogNParEGO):
            return construct(botorch_acqf_class, botorch_acqf_options, model)
        weights = self._objective_weights.sum(dim=0).tolist()
        model = pessimistic(model, [weight > 0 if weight else None for weight in weights])
        if by_outcome := self.options.get(_DESIRABILITY):
            lines = [
                _maximised(by_outcome.get(int(row.abs().argmax())), float(row.sum()))
                for row in self._full_objective_weights  # The others lack the unused outcomes.
            ]
            botorch_acqf_options = {**botorch_acqf_options, "desirability": lines}
        function = construct(qLogNEHVI, botorch_acqf_options, model)
        function.register_forward_hook(_with_a_gentle_tail)
        return function

    def optimize(self, n: int, search_space_digest: SearchSpaceDigest, **arguments: Any) -> Any:
        """Under parameter constraints Ax climbs the sum of several starts, and a poor one can drag
        the others off their peaks. Here each climbs alone.
        """
        space, given = search_space_digest, arguments.pop("optimizer_options", None) or {}
        choices = mk_discrete_choices(space, arguments.get("fixed_features"))
        if (
            isinstance(self.acqf, qLogNEHVI)
            and (arguments.get("inequality_constraints") or arguments.get("equality_constraints"))
            and "discrete" not in determine_optimizer(space, self.acqf, choices)
        ):
            given = {**given, "options": {"batch_limit": 1, **given.get("options", {})}}
        return super().optimize(n, space, optimizer_options=given, **arguments)


register_transform(_FastEHVIDesirability)
registry.register_kernel(_FastEHVIKernel)
registry.register_mll(_FastEHVIFit)
registry.register_acquisition(_FastEHVIAcquisition)
registry.register_acquisition_function(qLogEHVI)
registry.register_acquisition_function(qLogNEHVI)
