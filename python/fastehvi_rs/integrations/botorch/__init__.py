"""BoTorch acquisition functions on exact EHVI. As in BoTorch, objectives are maximised."""

from ..._extras import require

require("botorch", "botorch", "torch")

from ._analytic import ExpectedHypervolumeImprovement, LogExpectedHypervolumeImprovement
from ._noisy import LogNoisyExpectedHypervolumeImprovement

__all__ = [
    "ExpectedHypervolumeImprovement",
    "LogExpectedHypervolumeImprovement",
    "LogNoisyExpectedHypervolumeImprovement",
]
