"""`qLogEHVI` and `qLogNEHVI`, with the signatures of BoTorch's classes.

They have other names than those because Ax's storage knows a class by its name alone.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from typing import TypeAlias

import torch
from botorch.acquisition.logei import TAU_MAX, TAU_RELU
from botorch.acquisition.multi_objective.base import MultiObjectiveMCAcquisitionFunction
from botorch.acquisition.multi_objective.objective import MCMultiOutputObjective
from botorch.exceptions.errors import UnsupportedError
from botorch.models.model import Model
from botorch.sampling import MCSampler
from botorch.utils.multi_objective.box_decompositions.box_decomposition import BoxDecomposition
from botorch.utils.transforms import match_batch_shape, t_batch_mode_transform
from torch import Tensor

from ..._scoring.outcomes import Desirability
from ..._scoring.problem import MEMORY_LIMIT
from ._analytic import observed
from ._autograd import to_numpy
from ._base import Improvement, seed_of
from ._log_normal import checked_lines
from ._readout import Callables
from ._scorer import MOST_JOINT, AcquisitionInputs

Constraints: TypeAlias = list[Callable[[Tensor], Tensor]] | None


def require_exact_boxes(alpha: float) -> None:
    if alpha > 0:
        raise UnsupportedError(
            f"alpha={alpha} asks for BoTorch's approximate decomposition, which this class does "
            "not need and cannot reproduce; leave alpha at 0"
        )


class _DropIn(Improvement, MultiObjectiveMCAcquisitionFunction):
    _log = True
    _most_optimised = MOST_JOINT
    ref_point: Tensor

    def _keep(
        self,
        ref_point: Sequence[float] | Tensor,
        fat: bool,
        memory_limit: float,
        exact: bool,
        desirability: Desirability,
    ) -> None:
        self._exact = exact
        ref = torch.tensor(to_numpy(ref_point))
        if ref.dim() != 1 or not ref.isfinite().all():
            raise ValueError(f"ref_point must be a finite number for each objective, got {ref}")
        self.register_buffer("ref_point", ref)
        self._desirability = checked_lines(desirability, ref)
        self.fat, self._memory_limit, self._seed = fat, memory_limit, seed_of(self.sampler)
        self._callables()

    def _callables(self) -> Callables:
        constraints = list(self.constraints or [])
        eta = self.eta.reshape(-1).tolist() if constraints else []
        fat = self.fat if isinstance(self.fat, list) else [self.fat] * len(constraints)
        if not len(eta) == len(fat) == len(constraints) or not all(value > 0 for value in eta):
            raise ValueError(
                "eta must be positive, and eta and fat one value or one per constraint"
            )
        if None in fat:
            raise UnsupportedError("fat=None, for a constraint that is a probability, is refused")
        return Callables(self.objective, constraints, eta, fat)

    def _options(self) -> Hashable:
        seed = None if self.sampler is None else seed_of(self.sampler)
        return self.sample_shape, seed, tuple(self.constraints or ()), repr(self.fat)

    def _inputs(self) -> AcquisitionInputs:
        return AcquisitionInputs(
            *(self.model, self.ref_point, self._callables(), self._memory_limit),
            samples=self.sample_shape.numel(),
            seed=self._seed if self.sampler is None else seed_of(self.sampler),
            sampler=self.sampler,
            exact=self._exact,
            desirability=self._desirability,
        )

    @t_batch_mode_transform(assert_output_shape=False)
    def path(self, X: Tensor) -> str:
        """How `X`, (..., q, d), is scored: "exact", or "sampled: " followed by the reason; on a
        large front, "estimated along rays".

        That is about the candidates' own outcomes. Those of other points are always sampled.
        """
        with torch.no_grad():
            self(X)
        reason = self._run(X, lambda cache: cache.reason)
        if not reason and X.shape[-2] > 1:
            reason = f"q={X.shape[-2]} points are scored jointly"
        path = f"sampled: {reason}" if reason else "exact"
        if self._run(X, lambda cache: self._pending_scorer(cache, self._pending(X)).fronts.exact):
            return path
        return f"estimated along rays; {path}" if reason else "estimated along rays"


class qLogEHVI(_DropIn):
    """In place of `qLogExpectedHypervolumeImprovement`, with the same arguments.

    `tau_relu` and `tau_max` are ignored, and so are `eta` and `fat` where `eta` is at most 0.01.

    Args:
        Y: The feasible observations, as objectives, (n, m), in place of `partitioning`. Only the
            points of that are used, so passing `Y` saves the time that it takes to build.
        memory_limit: As for `fastehvi_rs.Front`.
        exact: Never estimate along rays, however large the front.
        desirability: For each objective None, or `(raw, score)`, as for `fastehvi_rs.Front`.
    """

    __module__ = "fastehvi_rs.integrations.botorch"  # Pickles name the class by its public path.
    _resizable = ("Y",)
    Y: Tensor

    def __init__(
        self,
        model: Model,
        ref_point: Sequence[float] | Tensor,
        partitioning: BoxDecomposition | None = None,
        sampler: MCSampler | None = None,
        objective: MCMultiOutputObjective | None = None,
        constraints: Constraints = None,
        X_pending: Tensor | None = None,
        eta: Tensor | float = 1e-2,
        fat: bool = True,
        tau_relu: float = TAU_RELU,
        tau_max: float = TAU_MAX,
        *,
        Y: Tensor | None = None,
        memory_limit: float = MEMORY_LIMIT,
        exact: bool = False,
        desirability: Desirability = None,
    ) -> None:
        super().__init__(model, sampler, objective, constraints, eta, X_pending)
        require_exact_boxes(getattr(partitioning, "alpha", 0.0))
        self._keep(ref_point, fat, memory_limit, exact, desirability)
        self.register_buffer("Y", observed(Y, partitioning, ref_point))

    def _counts_pending(self) -> bool:
        return True

    def _inputs(self) -> AcquisitionInputs:
        return replace(super()._inputs(), observed=self.Y)

    def _pending(self, X: Tensor) -> Tensor:
        batched = self.X_pending is not None and self.X_pending.dim() > 2
        return X.new_empty(0, X.shape[-1]) if batched else super()._pending(X)

    def forward(self, X: Tensor) -> Tensor:
        """The log of the gain that each t-batch of `X` and the pending points make together."""
        if self.X_pending is not None and self.X_pending.dim() > 2:  # Other ones for each t-batch.
            X = torch.cat([X, match_batch_shape(self.X_pending, X)], dim=-2)
        return super().forward(X)


class qLogNEHVI(_DropIn):
    """In place of `qLogNoisyExpectedHypervolumeImprovement`, with the same arguments.

    `tau_relu`, `tau_max`, `cache_root` and `marginalize_dim` are ignored, and so are `eta` and
    `fat` where `eta` is at most 0.01. `alpha` must be 0.

    Args:
        memory_limit: As for `fastehvi_rs.SampledFronts`.
        exact: Never estimate along rays, however large the front.
        desirability: For each objective None, or `(raw, score)`, as for `fastehvi_rs.Front`.
    """

    __module__ = "fastehvi_rs.integrations.botorch"  # Pickles name the class by its public path.
    _resizable = ("X_baseline",)
    X_baseline: Tensor

    def __init__(
        self,
        model: Model,
        ref_point: Sequence[float] | Tensor,
        X_baseline: Tensor,
        sampler: MCSampler | None = None,
        objective: MCMultiOutputObjective | None = None,
        constraints: Constraints = None,
        X_pending: Tensor | None = None,
        eta: Tensor | float = 1e-3,
        prune_baseline: bool = False,
        alpha: float = 0.0,
        cache_pending: bool = True,
        max_iep: int = 0,
        incremental_nehvi: bool = True,
        cache_root: bool | None = None,
        tau_relu: float = TAU_RELU,
        tau_max: float = 1e-3,
        fat: bool = True,
        marginalize_dim: int | None = None,
        *,
        memory_limit: float = MEMORY_LIMIT,
        exact: bool = False,
        desirability: Desirability = None,
    ) -> None:
        super().__init__(model, sampler, objective, constraints, eta, X_pending)
        require_exact_boxes(alpha)
        if X_baseline.dim() != 2:
            raise UnsupportedError(f"X_baseline must have shape (n, d), got {X_baseline.shape}")
        self._keep(ref_point, fat, memory_limit, exact, desirability)
        self.register_buffer("X_baseline", X_baseline.detach().clone())
        self.cache_pending, self.incremental_nehvi = cache_pending, incremental_nehvi
        self._prune, self._max_iep = prune_baseline, max_iep
        if len(X_baseline):
            self._prepare(self.X_baseline)

    def _is_joint_with_pending(self) -> bool:
        """Where BoTorch does not add the pending points to the baseline, but to the candidates."""
        few = self.X_pending is not None and self.X_pending.shape[-2] <= self._max_iep
        return few or not self.cache_pending

    def _counts_pending(self) -> bool:
        return self._is_joint_with_pending() or not self.incremental_nehvi

    def _n_soft_pending(self, count: int) -> int:
        return count if self._is_joint_with_pending() else 0

    def _inputs(self) -> AcquisitionInputs:
        return replace(super()._inputs(), baseline=self.X_baseline, prune=self._prune)
