"""Input constructors, through which Ax and BoTorch build the classes from training data."""

from typing import Any

import torch
from botorch.acquisition import input_constructors as theirs
from botorch.acquisition.multi_objective.objective import MCMultiOutputObjective
from botorch.acquisition.risk_measures import RiskMeasureMCObjective
from botorch.models.model import Model
from botorch.sampling import IIDNormalSampler, MCSampler, SobolQMCNormalSampler
from torch import Tensor

from ..._scoring.functions import infer_ref
from ._autograd import to_numpy
from ._drop_in import Constraints, qLogEHVI, qLogNEHVI, require_exact_boxes

# What hosts offer to every constructor, and these do not need.
_UNUSED = ("bounds", "constraints_tuple", "posterior_transform")


def _inputs_of(training_data: Any) -> Tensor:
    sets = training_data.values() if isinstance(training_data, dict) else [training_data]
    return torch.cat([dataset.X for dataset in sets]).unique(dim=0)


def _objectives(objective: MCMultiOutputObjective | None, outputs: Tensor) -> Tensor:
    if isinstance(objective, RiskMeasureMCObjective):
        return objective.preprocessing_function(outputs)
    return outputs if objective is None else objective(outputs)


@torch.no_grad()
def _predicted(
    model: Model, X: Tensor, objective: MCMultiOutputObjective | None, constraints: Constraints
) -> tuple[Tensor, Tensor]:
    """Return the objectives at `X` by the posterior mean, and which of its rows are feasible."""
    mean = model.posterior(X).mean
    mean = mean.reshape(-1, *mean.shape[-2:]).mean(dim=0)
    feasible = torch.ones_like(mean[:, 0], dtype=torch.bool)
    for constraint in constraints or []:
        feasible &= constraint(mean) <= 0
    return _objectives(objective, mean), feasible


def _shared(
    model: Model,
    training_data: Any,
    objective_thresholds: Tensor | None = None,
    objective: MCMultiOutputObjective | None = None,
    X_baseline: Tensor | None = None,
    constraints: Constraints = None,
    alpha: float | None = None,
    sampler: MCSampler | None = None,
    mc_samples: int = 128,
    qmc: bool = True,
    ref_point: Tensor | None = None,
    **options: Any,
) -> dict[str, Any]:
    """Return the arguments of `qLogNEHVI`. Ax gives no reference point until a trial is
    feasible.
    """
    X = _inputs_of(training_data) if X_baseline is None else X_baseline
    if objective_thresholds is not None:
        if ref_point is not None:
            raise ValueError("give ref_point or objective_thresholds, not both")
        ref_point = _objectives(objective, objective_thresholds)
    if ref_point is None or torch.as_tensor(ref_point).isnan().any():
        predicted = to_numpy(_predicted(model, X, objective, None)[0])
        inferred = torch.tensor(infer_ref(predicted, maximize=True))
        given = inferred if ref_point is None else torch.tensor(to_numpy(ref_point))
        ref_point = torch.where(given.isnan(), inferred, given)
    kind = SobolQMCNormalSampler if qmc else IIDNormalSampler
    return {
        **{name: value for name, value in options.items() if name not in _UNUSED},
        "model": model,
        "ref_point": ref_point,
        "X_baseline": X,
        "sampler": kind(torch.Size([mc_samples])) if sampler is None else sampler,
        "objective": objective,
        "constraints": constraints,
        **({"alpha": alpha} if alpha else {}),
    }


def _for_noisy(*arguments: Any, **options: Any) -> dict[str, Any]:
    return {"prune_baseline": True, **_shared(*arguments, **options)}


def _for_observed(*arguments: Any, **options: Any) -> dict[str, Any]:
    inputs = {"eta": 1e-3, **_shared(*arguments, **options)}
    require_exact_boxes(inputs.pop("alpha", 0.0))
    X = inputs.pop("X_baseline")
    Y, feasible = _predicted(inputs["model"], X, inputs["objective"], inputs["constraints"])
    return {**inputs, "Y": Y[feasible]}


# Not by the decorator, whose filter of keywords would drop those that `**options` takes.
theirs.ACQF_INPUT_CONSTRUCTOR_REGISTRY.update({qLogNEHVI: _for_noisy, qLogEHVI: _for_observed})
