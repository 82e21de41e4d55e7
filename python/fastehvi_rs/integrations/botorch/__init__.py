"""BoTorch acquisition functions on exact EHVI. As in BoTorch, objectives are maximised."""

from ..._extras import require

require("botorch", "botorch", "torch")

from . import _constructors  # noqa: F401 (importing it registers them)
from ._analytic import ExpectedHypervolumeImprovement, LogExpectedHypervolumeImprovement
from ._drop_in import qLogEHVI, qLogNEHVI
from ._noisy import LogNoisyExpectedHypervolumeImprovement
from ._prior import pessimistic

__all__ = [
    "ExpectedHypervolumeImprovement",
    "LogExpectedHypervolumeImprovement",
    "LogNoisyExpectedHypervolumeImprovement",
    "pessimistic",
    "qLogEHVI",
    "qLogNEHVI",
]
