"""Experiments as labs run them: rounds that differ, bounds, tolerances and plates.

Each run has its own rival: the same campaign without the feature. The two sets differ in their
seeds alone.
"""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from fastehvi_rs._optimiser.settings import overridden
from fastehvi_rs.design import Campaign

from ..problem import Entry, Measures, Scenario, SetName
from ..spaces import Floats

NAMES = list("abcd")
RANGES = dict.fromkeys(NAMES, (0, 1))


def _hill(rng: np.random.Generator) -> Callable[[pd.DataFrame], Floats]:
    """Return a tilted hill with its top of 100 at a random place, and about 35 less on average."""
    top, tilt = rng.uniform(0.15, 0.85, 4), np.eye(4) + rng.normal(0, 0.25, (4, 4))
    return lambda table: 100 - 50 * (((table[NAMES].to_numpy() - top) @ tilt) ** 2).sum(axis=1)


def _in_rounds(seed: int, spread: float) -> tuple[float, float]:
    """Return what the recommended recipe loses after six rounds of six, and the share of the later
    results inside their intervals. The noise is 1.
    """
    rng = np.random.default_rng(seed)
    hill, campaign, inside = _hill(rng), Campaign(vary=RANGES, maximize="y", seed=seed), []
    for done, offset in enumerate(spread * rng.standard_normal(6)):
        chosen = campaign.ask(6)[NAMES]
        values = hill(chosen) + offset + rng.standard_normal(6)
        if done >= 3:
            predicted = campaign.predict(chosen, interval=0.8)
            inside += [*((predicted.y_low <= values) & (values <= predicted.y_high))]
        campaign.tell(chosen.assign(y=values))
    return 100 - hill(campaign.recommend(1)).item(), float(np.mean(inside))


def _blocks(spread: float, seed: int) -> Measures:
    loss, inside = _in_rounds(seed, spread)
    with overridden(fewest_in_block=10**9):
        without = _in_rounds(seed, spread)[0]
    at_random = 100 - _hill(rng := np.random.default_rng(seed))(_sample(36, rng)).max()
    measures = {"loss": loss, "without": without, "change": loss - without, "random": at_random}
    return {"score": 1 - loss / 35, "inside": inside, **measures}


def _sample(count: int, rng: np.random.Generator) -> pd.DataFrame:
    return pd.DataFrame(rng.random((count, 4)), columns=NAMES)


def _up_to_a_limit(seed: int, is_bound: bool) -> tuple[float, float, float]:
    """Return the recommended recipe's mean loss over five rounds, and the shares of the results
    that were inside their intervals, and off the scale. A third of the first are off it.
    """
    rng = np.random.default_rng(seed)
    hill, campaign = _hill(rng), Campaign(vary=RANGES, maximize="y", seed=seed)
    chosen, losses, inside, beyond = _sample(18, rng), [], [], []
    limit = round(float(np.quantile(hill(chosen), 2 / 3)), 1)
    for done in range(6):
        values = hill(chosen) + rng.standard_normal(len(chosen))
        if done:
            predicted = campaign.predict(chosen, interval=0.8)
            inside += [*((predicted.y_low <= values) & (values <= predicted.y_high))]
        beyond += [*(values > limit)]
        cells = [v if v <= limit else f">{limit}" if is_bound else limit for v in values]
        campaign.tell(chosen.assign(y=cells))
        losses.append(100 - hill(campaign.recommend(1)).item())
        chosen = campaign.ask(4)[NAMES]
    return float(np.mean(losses)), float(np.mean(inside)), float(np.mean(beyond))


def _censored(seed: int) -> Measures:
    (loss, inside, share), (without, inside_without, _) = (
        _up_to_a_limit(seed, is_bound) for is_bound in (True, False)
    )
    at_random = 100 - _hill(rng := np.random.default_rng(seed))(_sample(512, rng)).mean()
    measures = {"loss": loss, "without": without, "change": loss - without, "random": at_random}
    shares = {"inside": inside, "inside_without": inside_without, "beyond": share}
    return {"score": 1 - loss / 35, **measures, **shares}


def _tolerance(error: float, seed: int) -> Measures:
    """Judge a recipe by its true mean under an error in `a`, along which a narrow peak of 100
    stands beside a plateau of 85. There are 48 runs in two numbers.
    """
    rng = np.random.default_rng(seed)
    peak, plateau = rng.uniform([0.72, 0.2], [0.88, 0.35])
    best, is_flipped = rng.uniform(0.2, 0.8), rng.random() < 0.5

    def mean(table: pd.DataFrame, spread: float) -> Floats:
        a = 1 - table.a.to_numpy() if is_flipped else table.a.to_numpy()
        humps = (
            height
            * width
            / (wider := np.hypot(width, spread))
            * np.exp(-(((a - at) / wider) ** 2) / 2)
            for height, at, width in [(100, peak, 0.045), (85, plateau, 0.15)]
        )
        return sum(humps) * (1 - 0.5 * (table.b.to_numpy() - best) ** 2)

    def delivered(tolerance: dict[str, float]) -> float:
        campaign = Campaign(
            vary=dict.fromkeys("ab", (0, 1)), maximize="y", tolerance=tolerance, seed=seed
        )
        for size in (18, 6, 6, 6, 6, 6):
            chosen = campaign.ask(size)[["a", "b"]]
            campaign.tell(chosen.assign(y=mean(chosen, 0) + rng.standard_normal(size)))
        return float(mean(campaign.recommend(1), error).item() / most)

    most = mean(pd.DataFrame({"a": np.linspace(0, 1, 1001), "b": best}), error).max()
    share, tried = delivered({"a": error}), _sample(48, rng)
    at_random = mean(tried, error)[mean(tried, 0).argmax()] / most
    return {
        "score": share,
        "within": float(share >= 0.95),
        "without": delivered({}),
        "random": at_random,
    }


def _plate(seed: int) -> Measures:
    rng, seconds = np.random.default_rng(seed), []
    vary = {**RANGES, "ligand": list("LMNOPQRS")}
    results = _sample(96, rng).assign(ligand=rng.choice(vary["ligand"], 96))
    results["y"] = _hill(rng)(results) + 5 * (results.ligand == "M") + rng.standard_normal(96)
    for options in ({}, {"plate": 96, "shared": {"a": 2}}):
        campaign = Campaign(vary=vary, maximize="y", seed=seed, **options)
        campaign.tell(results)
        campaign.predict(results[:1])  # The fit is kept, so neither is to pay for it.
        start = time.process_time()
        campaign.ask(96)
        seconds.append(time.process_time() - start)
    return {"score": seconds[0] / seconds[1], "ratio": seconds[1] / seconds[0]}


def entries(set_name: SetName, data: Path) -> list[Entry]:
    plays = {
        "offsets": (partial(_blocks, 6.0), 60),
        "no-offsets": (partial(_blocks, 0.0), 60),
        "censored": (_censored, 30),
        "tolerance-wide": (partial(_tolerance, 0.05), 30),
        "tolerance-small": (partial(_tolerance, 0.005), 30),
        "plate": (_plate, 3),
    }
    return [
        Entry(name, partial(Scenario.of, play), runs, 1, 1.0)
        for name, (play, runs) in plays.items()
    ]
