"""Bayesian experimental design, on a table of candidates or within ranges."""

from .._extras import require

require("design", "matplotlib", "openpyxl", "pandas", "scipy", "threadpoolctl", "tqdm")

from .._campaign import Notice, Replay
from .._optimiser import Surrogate
from ._campaign import Campaign
from ._replay import replay

__all__ = ["Campaign", "Notice", "Replay", "Surrogate", "replay"]
