"""An Optuna sampler that maximises exact log-EHVI. It needs no torch."""

from ..._extras import require

require("optuna", "optuna", "scipy", "threadpoolctl")

from ._beliefs import Beliefs, Prediction
from ._sampler import EHVISampler

__all__ = ["Beliefs", "EHVISampler", "Prediction"]
