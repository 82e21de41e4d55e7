"""Setting up a client's generation strategy."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

from ax import Client
from ax.adapter.registry import GENERATOR_KEY_TO_GENERATOR_SETUP, Generators
from ax.generators.torch.botorch_modular.surrogate import SurrogateSpec
from ax.generators.torch.botorch_modular.utils import ModelConfig

from ..._scoring.front import Front
from ..botorch._autograd import to_numpy
from ._adapter import _FastEHVIGenerators, say_why_not
from ._botorch import _FastEHVIAcquisition, _FastEHVIDesirability, _FastEHVIFit, _FastEHVIKernel


def _by_metric(client: Client, desirability: Mapping[str, Any] | Sequence[Any]) -> dict[str, Any]:
    """Check the curves against the client's objectives, and return them in built-in types."""
    objective = getattr(client._experiment.optimization_config, "objective", None)
    if objective is None or not objective.is_multi_objective:
        raise ValueError("desirability needs several objectives; call configure_optimization first")
    pairs = zip(objective.metric_names, objective.metric_weights, strict=True)
    weights = {name: weight for name, (_, weight) in pairs}
    if not isinstance(desirability, Mapping):
        if len(desirability) != len(weights):
            raise ValueError(f"desirability must have an entry for each of {list(weights)}")
        desirability = dict(zip(weights, desirability, strict=True))
    lines = {name: line for name, line in desirability.items() if line is not None}
    for name, line in lines.items():
        if name not in weights:
            raise ValueError(f"desirability names {name!r}, which is not one of {list(weights)}")
        try:
            Front([], [0], maximize=weights[name] > 0, desirability=[line])
        except ValueError as error:
            raise ValueError(f"the desirability of {name!r}: {error}") from None
    return {name: [to_numpy(side).tolist() for side in line] for name, line in lines.items()}


def _add_transform(spec: Any, lines: dict[str, Any]) -> None:
    given, usual = (
        spec.generator_kwargs,
        GENERATOR_KEY_TO_GENERATOR_SETUP[spec.generator_enum.value],
    )
    given["transforms"] = [*given.get("transforms", usual.transforms), _FastEHVIDesirability]
    configs = given.get("transform_configs") or {}
    given["transform_configs"] = {**configs, _FastEHVIDesirability.__name__: lines}


def configure_generation_strategy(
    client: Client,
    *,
    desirability: Mapping[str, Any] | Sequence[Any] | None = None,
    optimiser: Literal["fastehvi", "botorch"] = "fastehvi",
    **options: Any,
) -> None:
    """Set up a client's strategy, in place of `client.configure_generation_strategy(**options)`.

    After Ax's first trials, our optimiser chooses: with its own models, reference point and search.
    Ax's predictions and analyses keep a BoTorch model, which is fitted only when they need it.

    Args:
        client: One whose experiment and objectives are configured.
        desirability: `{metric: (raw, score)}`, in the metric's units and as for
            `fastehvi_rs.Front`; or a list with an entry for each objective.
        optimiser: With "botorch", Ax's models and search choose, by our `qLogNEHVI`. They also
            do wherever Ax asks for something that our optimiser lacks, which is logged once.
        **options: Those of the client's own method.

    Example:
        >>> configure_generation_strategy(client, initialization_budget=8)  # doctest: +SKIP
    """
    if optimiser not in ("fastehvi", "botorch"):
        raise ValueError(f'optimiser must be "fastehvi" or "botorch", got {optimiser!r}')
    lines = {} if desirability is None else _by_metric(client, desirability)
    strategy, method = client._choose_generation_strategy(**options), options.get("method", "fast")
    specs = (spec for node in strategy._nodes for spec in node.generator_specs)
    for spec in (spec for spec in specs if spec.generator_enum is Generators.BOTORCH_MODULAR):
        spec.generator_kwargs["acquisition_class"] = _FastEHVIAcquisition
        if lines:
            _add_transform(spec, lines)
        if method == "fast":
            config = ModelConfig(
                covar_module_class=_FastEHVIKernel, mll_class=_FastEHVIFit, name="fastehvi"
            )
            spec.generator_kwargs["surrogate_spec"] = SurrogateSpec(model_configs=[config])
        if optimiser == "botorch":
            continue
        if method != "fast":
            say_why_not(f"method={method!r} names a model of Ax's")
        elif options.get("simplify_parameter_changes"):
            say_why_not("simplify_parameter_changes is set")
        else:
            spec.generator_enum = _FastEHVIGenerators.BOTORCH_MODULAR
    client.set_generation_strategy(strategy)
