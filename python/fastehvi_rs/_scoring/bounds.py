"""For the optimisers: quick upper bounds on the log-EHVI over sampled fronts."""

from dataclasses import dataclass

import numpy as np

from .._arrays import Floats
from .batch import values
from .sampled import SampledFronts


@dataclass(frozen=True)
class UpperBounds:
    """Bounds the scores of `fronts` from above, and says when that is safe and pays."""

    fronts: SampledFronts

    def __call__(self, mean: Floats, std: Floats) -> Floats:
        """Return close upper bounds on `fronts.log_ehvi(mean, std)`."""
        fronts = self.fronts
        return np.asarray(values(fronts._native.log_ehvi_bound, mean, std, fronts._tail, None))

    @property
    def are_quick(self) -> bool:
        """Whether single precision can serve, which makes the bounds quicker than the scores."""
        return self.fronts._native.suits_single_precision()

    def loss_by_wider_deviation(self, objective: int) -> float:
        """Return how far log-EHVI can fall if an objective's deviation is taken too large.

        The improvement is convex in each objective, so EHVI grows with a Gaussian's deviation.
        Under a warp, an ideal or a concave score it may fall, but at most to half: so does the
        chance of passing any value. Near a target it may fall to nothing.
        """
        _, target = self.fronts._goals[objective]
        if target is not None:
            return np.inf
        return 0.0 if self.fronts._outcomes.keeps_convexity(objective) else float(np.log(2))
