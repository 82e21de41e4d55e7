"""Which results share a block: by the user's column, or else by their round."""

from collections.abc import Sequence

import numpy as np

from .._arrays import Indices
from .._optimiser import Observations, current_settings
from .round_labels import RoundLabels


def blocks_of(
    results: Observations, names: Sequence[str], round_labels: RoundLabels
) -> tuple[Indices, list[str]]:
    """Return a label from 1 for each result's block, or 0; and the title of each label from 1.

    Results that were told one or two at a time are in none. The labels do not depend on the order
    of the rows.
    """
    places, rounds = np.unique(results.rounds, return_inverse=True)
    is_named, by_name = results.blocks > 0, np.argsort(names, kind="stable")
    is_large = np.bincount(rounds, ~is_named) >= current_settings().fewest_in_block
    of_names = np.append(0, 1 + np.argsort(by_name))[results.blocks]
    labels = np.where(is_named, of_names, (1 + len(names) + rounds) * is_large[rounds])
    titles = [names[k] for k in by_name] + [round_labels.title(place) for place in places]
    return labels, titles
