"""What all the classes share: keeping the scorer current, batches of any size, and storage."""

import inspect
import math
import warnings
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any, NoReturn, TypeVar

import torch
from botorch.acquisition import AcquisitionFunction
from botorch.exceptions.errors import UnsupportedError
from botorch.sampling import ListSampler, MCSampler
from botorch.utils.transforms import is_ensemble, t_batch_mode_transform
from torch import Tensor

from ..._formats import FORMAT, fields_in
from ..._scoring.affordable import NOTICE
from ._gain import log_mean_exp, log_tail
from ._log_normal import Lines
from ._models import in_precision_of
from ._posterior import NoClosedForm
from ._readout import Callables
from ._scorer import MOST_JOINT, AcquisitionInputs, PendingScorer, Scorer

_Result = TypeVar("_Result")

# Below these, in closed form and sampled, a log value falls only logarithmically. EHVI is 0
# there in any float, and a known outcome behind the front would hand the optimiser a cliff of 1e30.
_KNEES = {True: -1e5, False: -1e3}

# BoTorch draws its starts by their standardised values, so a few that lie far behind a dense front
# would make all others look alike. For that draw, values flatten below this, relative to the front.
_STARTS_KNEE = -10.0


def seed_of(sampler: MCSampler | None) -> int:
    if isinstance(sampler, ListSampler):
        return seed_of(sampler.samplers[0])
    return int(torch.randint(1_000_000, ()) if sampler is None else sampler.seed)


def _content(value: object) -> Hashable:
    if isinstance(value, tuple | list):
        return tuple(_content(item) for item in value if isinstance(item, Tensor))
    if not isinstance(value, Tensor):
        return None
    return value.shape, value.device, value.detach().cpu().numpy().tobytes()


def _is_initialising() -> bool:
    """Say whether BoTorch is scoring its raw samples, the first step of an optimisation.

    It does not say so, nor tell q beforehand, and this looks like any other call for values.
    """
    frame = inspect.currentframe()
    while frame is not None and frame.f_globals.get("__name__") != "botorch.optim.initializers":
        frame = frame.f_back
    return frame is not None


@dataclass
class _Cache:
    key: Hashable
    scorer: Scorer
    reason: str  # Why it samples, if it does.
    pending: Hashable = ()
    pending_scorer: PendingScorer | None = None
    earlier: Tensor | None = None  # The log gain of the pending points, where that counts.


class Improvement(AcquisitionFunction):
    """The base of all the acquisition functions, which caches their scorer.

    Wrappers assign `X_pending` directly, and `load_state_dict` changes tensors in place. So no
    change is relied on to announce itself: each call compares what the cache was made from.
    """

    _most_optimised = 1  # The largest q that has a gradient.
    _resizable: tuple[str, ...] = ()  # Buffers that may be loaded in another shape, or left out.
    _cache: _Cache | None = None
    _exact = True  # Whether it may never estimate. So it is in pickles that do not say.
    _desirability: Lines = ()
    _has_warned = False
    X_pending: Tensor | None

    def _inputs(self) -> AcquisitionInputs:
        raise NotImplementedError

    def _options(self) -> Hashable:
        """Return what the inputs depend on, other than modules and their tensors."""
        return None

    def _counts_pending(self) -> bool:
        """Whether the value includes the pending points' own gain."""
        return False

    def _n_soft_pending(self, count: int) -> int:
        return count if self._counts_pending() else 0

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "format": FORMAT, "_cache": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(fields_in(state, self))

    def _load_from_state_dict(self, state: dict[str, Any], prefix: str, *rest: Any) -> None:
        for name in self._resizable:
            current = getattr(self, name)
            setattr(self, name, current.new_empty(state.setdefault(prefix + name, current).shape))
        super()._load_from_state_dict(state, prefix, *rest)

    def set_X_pending(self, X_pending: Tensor | None = None) -> None:
        AcquisitionFunction.set_X_pending(self, X_pending)

    def _key(self, X: Tensor) -> Hashable:
        key: list[Hashable] = [X.shape[-1], X.dtype, X.device, self._options()]
        for module in self.modules():
            if not isinstance(module, MCSampler):
                # Training data and fixed noise are plain attributes.
                plain = () if module is self else vars(module).values()
                tensors = [*module._parameters.values(), *module._buffers.values()]
                tensors += [value for value in plain if type(value) in (Tensor, tuple, list)]
                key += [id(module), *map(_content, tensors)]
        return tuple(key)

    def _run(self, X: Tensor, work: Callable[[_Cache], _Result]) -> _Result:
        """Do `work` with a current cache: in closed form, unless that turns out not to apply."""
        if any(module.training for module in self.model.modules()):
            self.model.eval()  # As its `posterior` would; or transforms would learn from `X`.
        X = in_precision_of(self.model, X)
        probe = X.detach().reshape(-1, X.shape[-1])[:1]
        try:
            if self._cache is None or self._cache.key != self._key(X):
                scorer = Scorer(self._inputs(), probe, closed_form=True)
                self._cache = _Cache(self._key(X), scorer, "")
            return work(self._cache)
        except NoClosedForm as reason:
            if not isinstance((inputs := self._inputs()).readout, Callables):
                raise UnsupportedError(
                    f"there is no exact EHVI here: {reason}. qLogNEHVI and qLogEHVI can sample it."
                ) from None
            scorer = Scorer(inputs, probe, closed_form=False)
            self._cache = _Cache(self._key(X), scorer, str(reason))
        return work(self._cache)

    def _pending(self, X: Tensor) -> Tensor:
        pending, d = self.X_pending, X.shape[-1]
        if pending is None:
            return X.new_empty(0, d)
        if pending.dim() < 2 or pending.shape[-1] != d or pending.shape[:-2].numel() != 1:
            raise ValueError(f"X_pending must have shape (p, {d}), got {tuple(pending.shape)}")
        return pending.detach().reshape(-1, d).to(in_precision_of(self.model, X))

    def _pending_scorer(self, cache: _Cache, pending: Tensor) -> PendingScorer:
        key = _content(pending), self._counts_pending()
        if cache.pending_scorer is None or cache.pending != key:
            pending_scorer = PendingScorer(
                cache.scorer, pending, self._n_soft_pending(len(pending))
            )
            cache.pending, cache.pending_scorer, cache.earlier = key, pending_scorer, None
            if not (pending_scorer.fronts.exact or self._has_warned):
                self._has_warned = True
                warnings.warn(f"{type(self).__name__}: {NOTICE}", stacklevel=1)
        return cache.pending_scorer

    def _prepare(self, X: Tensor) -> None:
        """Does the work of a first call now, so that what cannot be scored is refused now."""
        self._run(X, lambda cache: self._pending_scorer(cache, self._pending(X)))

    @torch.no_grad()
    def _in_turn(self, scorer: Scorer, pending: Tensor, points: Tensor) -> Tensor:
        """Return the log gain of `points`, as the sum of each one's gain after those before it."""
        logs = []
        for i in range(len(points)):
            n_soft_pending = self._n_soft_pending(len(pending)) + i
            pending_scorer = PendingScorer(scorer, torch.cat([pending, points[:i]]), n_soft_pending)
            logs.append(pending_scorer.log_ehvi(points[None, i : i + 1])[0])
        return torch.stack(logs).logsumexp(dim=0)

    def _by_member(self, cache: _Cache, X: Tensor) -> Tensor:
        pending, scorer = self._pending(X), cache.scorer
        pending_scorer = self._pending_scorer(cache, pending)
        if X.shape[1] <= MOST_JOINT:
            logs = pending_scorer.log_ehvi(X)
        else:
            logs = torch.stack([self._in_turn(scorer, pending, points) for points in X])
        if len(pending) and self._counts_pending():
            if cache.earlier is None:
                cache.earlier = self._in_turn(scorer, pending[:0], pending)
            logs = torch.logaddexp(logs, cache.earlier)
        return logs

    def _log_values(self, cache: _Cache, X: Tensor) -> Tensor:
        batch = cache.scorer.batch
        logs = self._by_member(cache, X.flatten(0, -3)).unflatten(1, batch or (1,))
        if is_ensemble(self.model) or not batch:
            logs, batch = log_mean_exp(logs), batch[:-1]
        # Each t-batch has been scored under each member; broadcasting picks the pairs.
        rows = torch.arange(len(logs)).reshape(X.shape[:-2])
        logs = logs.reshape(len(logs), -1)[rows, torch.arange(batch.numel()).reshape(batch)]
        if self._log and not torch.is_grad_enabled() and _is_initialising():
            level = self._pending_scorer(cache, self._pending(X)).log_box_volume
            return level + log_tail(log_tail(logs - level, _STARTS_KNEE), _STARTS_KNEE)
        return log_tail(logs, _KNEES[cache.scorer.closed_form])

    @t_batch_mode_transform(assert_output_shape=False)
    def forward(self, X: Tensor) -> Tensor:
        """The value of each t-batch of `X`, of shape (..., q, d)."""
        q, most = X.shape[-2], self._most_optimised

        def refuse(_: object = None) -> NoReturn:
            other = "" if most > 1 else f", or use qLogNEHVI, which goes up to q={MOST_JOINT}"
            raise UnsupportedError(
                f"X has q={q}, but {type(self).__name__} optimises at most {most} at a time. "
                f"Pass sequential=True to optimize_acqf{other}."
            )

        if q > most and _is_initialising():
            refuse()
        if X.numel() == 0:
            return X.sum(dim=(-2, -1)) - (math.inf if self._log else 0)
        points = in_precision_of(self.model, X.detach() if q > most else X)
        logs = self._run(points, lambda cache: self._log_values(cache, points))
        if q > most and X.requires_grad and torch.is_grad_enabled():
            logs = logs + 0 * X.sum()
            logs.register_hook(refuse)  # The value may be asked, but not its gradient.
        return (logs if self._log else logs.exp()).to(X)
