"""Bayesian experimental design, on a table of candidates or within ranges."""

from .._extras import require

require("design", "matplotlib", "openpyxl", "pandas", "scipy", "threadpoolctl", "tqdm")

from .._optimiser import Surrogate
from ._campaign import Campaign
from ._notices import Notice
from ._replay import Replay, replay

__all__ = ["Campaign", "Notice", "Replay", "Surrogate", "replay"]
