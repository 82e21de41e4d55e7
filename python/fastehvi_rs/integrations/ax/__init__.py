"""Our optimiser in Ax. Import this module before loading a saved client."""

from ..._extras import require

require("ax", "ax", "botorch", "torch", "threadpoolctl")

# Saved clients name these classes by this module.
from ._botorch import (  # noqa: F401
    _FastEHVIAcquisition,
    _FastEHVIDesirability,
    _FastEHVIFit,
    _FastEHVIKernel,
)
from ._strategy import configure_generation_strategy

__all__ = ["configure_generation_strategy"]
