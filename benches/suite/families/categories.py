"""Screens of several categories for one yield: synthetic ones that are mostly 0, and real ones."""

from functools import partial
from itertools import combinations, product
from pathlib import Path

import numpy as np

from ..moves import place
from ..problem import Entry, Problem, SetName
from ..scores import Share
from ..spaces import Floats, Ranges
from .pools import read, replayed

ROUNDS, PLATES = (12, 6, 6, 6, 6), (96, 96)  # The first batch is not chosen.
# These columns name the substrates of a real screen, and it has so many substrates.
SUBSTRATES = {
    "buchwald_hartwig": (["aryl_halide"], 15),
    "perera_suzuki": (["electrophile", "nucleophile"], 12),
}


def screen(space: Ranges, dead: float, sizes: tuple[int, ...], seed: int) -> Problem:
    """Return a screen in which the share `dead` of the space yields exactly 0, and the best 95.

    The yield is the top of a sum of the levels' effects, their pairs' and a peak in the numbers.
    A yield that is not 0 has a noise of 8% of itself.
    """
    rng = np.random.default_rng(seed)
    effects = [rng.uniform(0.5, 1.5) * rng.standard_normal(count) for count in space.levels]
    pairs = {
        (i, j): 0.4 * rng.standard_normal((space.levels[i], space.levels[j]))
        for i, j in combinations(range(len(space.levels)), 2)
    }
    peak = place(space.numbers, rng)

    def activity(x: Floats) -> Floats:
        levels = x[:, space.numbers :].astype(int).T
        total = sum(effect[level] for effect, level in zip(effects, levels, strict=True))
        total += sum(effect[levels[i], levels[j]] for (i, j), effect in pairs.items())
        return total - 4 * ((x[:, : space.numbers] - peak) ** 2).sum(axis=1)

    at_peak = np.array([[*peak, *levels] for levels in product(*map(range, space.levels))])
    optimum = at_peak[[activity(at_peak).argmax()]]
    onset, top = np.quantile(activity(space.random(2000, rng)), dead), activity(optimum).item()

    def function(x: Floats) -> Floats:
        return 95 * np.maximum(activity(x) - onset, 0)[:, None] / (top - onset)

    def shown(values: Floats) -> Floats:
        return np.minimum(values * (1 + 0.08 * rng.standard_normal(values.shape)), 100).round(1)

    share = Share(-function(optimum), np.zeros((1, 1)))
    plan = space.sobol(sizes[0], seed), sizes[1:], share.over_rounds
    options = {"maximize": [0], "shown": shown, "intervals": True, "optimum": optimum}
    return Problem(space, function, *plan, **options)


def real_screen(name: str, substrate: int | None, data: Path, seed: int) -> Problem:
    """Return small rounds on one substrate of a real screen, or two plates on all of them."""
    table, columns = read(data / "transfer" / f"{name}.csv"), SUBSTRATES[name][0]
    if substrate is not None:
        table = table[table.groupby(columns).ngroup() == substrate].drop(columns=columns)
    sizes = PLATES if substrate is None else ROUNDS
    return replayed(table.drop(columns="yield"), table[["yield"]].to_numpy(float), [0], sizes, seed)


def entries(set_name: SetName, data: Path) -> list[Entry]:
    substrates = [
        Entry(f"{name}-s{k}", partial(real_screen, name, k, data), 6, 1, 0.15)
        for name, (_, count) in SUBSTRATES.items()
        for k in range(int(set_name == "tuning"), count, 2)
    ]
    return [
        Entry("screen-3c1n", partial(screen, Ranges(1, (8, 5, 4)), 0.6, ROUNDS), 50, 8, 0.3),
        Entry("screen-4c2n", partial(screen, Ranges(2, (6, 6, 4, 3)), 0.8, ROUNDS), 50, 8, 0.3),
        Entry("plates-zeros", partial(screen, Ranges(2, (12, 8, 6, 4)), 0.75, PLATES), 20, 3, 0.8),
        *(
            Entry(f"plates-{name}", partial(real_screen, name, None, data), 20, 3, 0.15)
            for name in SUBSTRATES
        ),
        *substrates,
    ]
