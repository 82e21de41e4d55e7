"""BoTorch acquisition functions on exact EHVI. As in BoTorch, objectives are maximised.

A candidate's way through the package, whichever class it enters by:

1. `_base` checks that the cache still fits the model, and hands the candidate to `_scorer`.
2. `_parts` draws the model's outputs there, jointly with those at the baseline and pending points,
   from the means and covariances of `_moments`. A Gaussian that has a closed form is not drawn.
3. `_readout` turns outputs into objectives and constraints' margins. `_probing` finds out if the
   user's callables keep the closed form; if not, `_blur` gives their samples a gradient.
4. `_gain` has the core score each sample on its own front, and `_scorer` takes the mean.

Tensors have the axes (E, S, b, q, m): the members of an ensemble, the samples of each member, the
t-batches, the points of each, and the objectives. M counts the model's outputs, and d its inputs.
Inside, `closed_form` means "not sampled", and `exact` "not estimated along rays".
"""

from ..._extras import require

require("botorch", "botorch", "torch")

from . import _constructors  # noqa: F401 (importing it registers them)
from ._analytic import ExpectedHypervolumeImprovement, LogExpectedHypervolumeImprovement
from ._drop_in import qLogEHVI, qLogNEHVI
from ._noisy import LogNoisyExpectedHypervolumeImprovement
from ._partitioning import FastNondominatedPartitioning
from ._prior import pessimistic

__all__ = [
    "ExpectedHypervolumeImprovement",
    "FastNondominatedPartitioning",
    "LogExpectedHypervolumeImprovement",
    "LogNoisyExpectedHypervolumeImprovement",
    "pessimistic",
    "qLogEHVI",
    "qLogNEHVI",
]
