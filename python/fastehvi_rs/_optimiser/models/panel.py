"""Smooth models that are asked together. A call costs more than a model, so kin share one."""

from collections import defaultdict
from collections.abc import Hashable, Sequence

import numpy as np

from ..._arrays import Floats
from .protocol import Linearised, Model


class Panel:
    """One or more smooth `models`, with as many samples each."""

    def __init__(self, models: Sequence[Model]) -> None:
        places: dict[Hashable, list[int]] = defaultdict(list)
        for place, model in enumerate(models):
            places[model.kinship].append(place)
        self._places = list(places.values())
        self._groups = [[models[place] for place in group] for group in self._places]
        self._order = np.argsort(np.concatenate(self._places))

    def linearised(self, points: Floats, *, noisy: bool) -> Linearised:
        """Return the predictions of the function, or if `noisy` of a new measurement."""
        parts = [kin[0].linearised(kin, points, noisy=noisy) for kin in self._groups]
        if len(parts) == 1:
            return parts[0]

        def pull_back(by_mean: Floats, by_std: Floats) -> Floats:
            pairs = zip(parts, self._places, strict=True)
            gradients = (part.pull_back(by_mean[own], by_std[own]) for part, own in pairs)
            return sum(gradients, np.zeros(points.shape))

        mean = np.concatenate([part.mean for part in parts])[self._order]
        return Linearised(
            mean, np.concatenate([part.std for part in parts])[self._order], pull_back
        )
