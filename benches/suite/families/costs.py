"""Cheap and costly measurements. Costs are in costly runs, and only real results count as found.

Each run also has ourselves with costly runs alone, and random search. The tuning set has the same
tables with other seeds, as there are no others of the kind.
"""

from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from fastehvi_rs.design import Campaign

from ..problem import Entry, Measures, Scenario, SetName
from ..spaces import Floats

FIRST = 3
# A campaign that has not found the best by then counts as if it had.
MOST_SPENT = 150.0
# A shuffled proxy is judged by its share of this budget.
SHUFFLED_BUDGET = 20.0

CHANGES: dict[str, Callable[[Floats, np.random.Generator], Floats]] = {
    "plain": lambda readings, rng: readings,
    "reversed": lambda readings, rng: 1000 - 50 * readings,
    "bent": lambda readings, rng: np.exp(readings / readings.std()),
    "shuffled": lambda readings, rng: rng.permutation(readings),
}


@cache
def frameworks(data: Path) -> tuple[pd.DataFrame, float]:
    """Return the features with the columns `real` and `cheap`, and what a cheap run costs."""
    names = {"selectivity": "real", "henry_selectivity": "cheap"}
    return pd.read_csv(data / "fidelities/cofs.csv").rename(columns=names), 0.072


@cache
def solvation(data: Path, fingerprints: bool) -> tuple[pd.DataFrame, float]:
    """Return the same for FreeSolv, with ten principal components of RDKit's features."""
    from rdkit import Chem
    from rdkit.Chem import Descriptors, rdFingerprintGenerator

    table = pd.read_csv(data / "fidelities/freesolv.csv")
    molecules = [Chem.MolFromSmiles(text) for text in table.smiles]
    if fingerprints:
        morgan = rdFingerprintGenerator.GetMorganGenerator(radius=2, fpSize=1024)
        features = pd.DataFrame([morgan.GetFingerprintAsNumPy(m) for m in molecules], dtype=float)
    else:
        features = pd.DataFrame(map(Descriptors.CalcMolDescriptors, molecules)).dropna(axis=1)
        features = (features / features.std()).loc[:, features.std() > 0]
    left, sizes, _ = np.linalg.svd(features - features.mean(), full_matrices=False)
    components = pd.DataFrame(left[:, :10] * sizes[:10]).add_prefix("component ")
    return components.assign(real=-table.measured, cheap=-table.simulated), 0.1


def _features(table: pd.DataFrame) -> list[str]:
    return [name for name in table if name not in ("real", "cheap")]


def _alone(table: pd.DataFrame, first: Floats, seed: int) -> float:
    campaign = Campaign(table, _features(table), maximize="real", seed=seed)
    campaign.tell(table.loc[first])
    while len(found := campaign.measured.real) < MOST_SPENT and found.max() < table.real.max():
        campaign.tell(table.loc[campaign.ask().index])
    return len(found)


def _with_proxy(
    table: pd.DataFrame, cost: float, first: Floats, seed: int, budget: float | None
) -> tuple[float, float]:
    """Return the cost of finding the best, or of using up a `budget`; and the cheap runs' part."""
    options = {"proxy": {"real": "cheap"}, "run_cost": {"real": 1, "cheap": cost}}
    campaign = Campaign(table, _features(table), maximize="real", seed=seed, **options)
    campaign.tell(table.loc[first])
    while True:
        counts = campaign.measured.count()
        spent = counts.real + cost * counts.cheap
        is_found = budget is None and campaign.measured.real.max() == table.real.max()
        if is_found or spent >= (budget or MOST_SPENT):
            return spent, cost * counts.cheap
        chosen = campaign.ask()
        campaign.tell(table.loc[chosen.index, chosen.measure.item().split(", ")])


def _with_fidelity(table: pd.DataFrame, cost: float, first: Floats, seed: int) -> float:
    both = [table.assign(method="real"), table.assign(method="cheap", real=table.cheap)]
    rows, features = pd.concat(both, ignore_index=True), _features(table)
    options = {"fidelity": {"method": "real"}, "run_cost": f"{cost}+{1 - cost}*(method=real)"}
    campaign = Campaign(rows, features, maximize="real", seed=seed, **options)
    campaign.tell(rows.loc[[*first, *(first + len(table))]])
    spent = FIRST * (1 + cost)
    while spent < MOST_SPENT and campaign.front.real.max() < table.real.max():
        chosen = campaign.ask()
        campaign.tell(rows.loc[chosen.index])
        spent += chosen.run_cost.item()
    return spent


def _race(source: Callable[[], tuple[pd.DataFrame, float]], way: str, seed: int) -> Measures:
    (table, cost), rng = source(), np.random.default_rng(seed)
    order = rng.permutation(len(table))
    first, measures = order[:FIRST], {}
    if way == "fidelity":
        spent = _with_fidelity(table, cost, first, seed)
    else:
        table = table.assign(cheap=CHANGES[way](table.cheap.to_numpy(), rng))
        budget = SHUFFLED_BUDGET if way == "shuffled" else None
        spent, cheap = _with_proxy(table, cost, first, seed, budget)
        measures["cheap_share"] = cheap / spent
    if way == "plain":
        measures["alone"] = _alone(table, first, seed)
        measures["random"] = max(1 + table.real.to_numpy()[order].argmax(), FIRST)
    return {"score": FIRST / spent, "spent": spent, **{n: float(v) for n, v in measures.items()}}


def _intervals(seed: int) -> Measures:
    """Predict a life from 12 tests and 60 readings, of samples that differ beyond their recipe."""
    rng = np.random.default_rng(seed)
    table, weights = pd.DataFrame(rng.random((160, 3)), columns=list("abc")), rng.normal(size=3)
    quality = np.sin(3 * table.to_numpy() @ weights) + table.a + rng.normal(0, 0.4, 160)
    bend = rng.choice([np.asarray, np.exp, lambda x: -np.logaddexp(0, x)])
    table["reading"] = bend(quality + rng.normal(0, 0.1, 160))
    table["life"] = 800 + 200 * quality + 60 * table.b + rng.normal(0, 20, 160)
    told, errors = table[:60].assign(life=table.life[:12]), {}
    campaign = Campaign(table, list("abc"), maximize="life", proxy={"life": "reading"})
    plain = Campaign(table, list("abc"), maximize="life")
    campaign.tell(told)
    plain.tell(told[:12])
    predicted, line = campaign.predict(interval=0.8), np.polyfit(*told[:12].to_numpy().T[3:], 1)
    is_inside = table.life.between(predicted.life_low, predicted.life_high)
    for name, rows in {"read": slice(12, 60), "unread": slice(60, None)}.items():
        ours, without = (
            np.sqrt(np.mean((own.life_mean - table.life)[rows] ** 2))
            for own in (predicted, plain.predict())
        )
        errors |= {f"inside_{name}": is_inside[rows].mean(), f"error_{name}": ours / without}
    straight = np.sqrt(np.mean((np.polyval(line, table.reading) - table.life)[12:60] ** 2))
    over_line = np.sqrt(np.mean((predicted.life_mean - table.life)[12:60] ** 2)) / straight
    return {"score": 1 - errors["error_read"], "over_line": over_line, **errors}


def _rounds(has_proxy: bool, seed: int) -> Measures:
    """Spend four rounds of 80 on a hill beside a cheap constraint, from six random results.

    A loss is how far the best real result that meets the constraint lies below the top, in percent.
    """
    rng, names = np.random.default_rng(seed), list("abcde")
    top, weights, way = rng.uniform(0.15, 0.85, 5), rng.uniform(0.4, 1.6, 5), rng.normal(size=5)
    margin, first = rng.uniform(0, 0.3), pd.DataFrame(rng.random((6, 5)), columns=names)

    def truth(designs: pd.DataFrame) -> pd.DataFrame:
        offsets = designs[names] - top
        life = 200 + 800 * np.exp(-2 * offsets**2 @ weights)
        adhesion = 5 + 4 * (offsets @ way / np.linalg.norm(way) + margin)
        return designs[names].assign(life=life, adhesion=adhesion, reading=life)

    def measured(designs: pd.DataFrame) -> pd.DataFrame:
        noisy = truth(designs) + rng.normal(0, [0] * 5 + [20, 0.1, 25], (len(designs), 8))
        return noisy.assign(reading=10 ** (noisy.reading / 500))

    def loss(designs: pd.DataFrame) -> float:
        return float(1000 - max([200, *truth(designs).query("adhesion >= 5").life])) / 8

    def campaign_loss(tests: list[str], **options: Any) -> float:
        ranges = dict.fromkeys(names, (0, 1))
        campaign = Campaign(
            vary=ranges, maximize="life", constraints="adhesion>=5", seed=seed, **options
        )
        campaign.tell(measured(first)[[*names, *tests]])
        for _ in range(4):
            results = measured(chosen := campaign.ask(budget=80))
            wanted = chosen.get("measure", pd.Series(", ".join(tests), chosen.index))
            campaign.tell(
                {k: results.loc[k, own.split(", ")].to_dict() for k, own in wanted.items()}
            )
        return loss(campaign.measured.dropna(subset="life"))

    costs = {"life": 20, "adhesion": 2} | ({"reading": 2} if has_proxy else {})
    ours = campaign_loss([*costs], run_cost=costs, proxy={"life": "reading"} if has_proxy else {})
    random = pd.concat([first, pd.DataFrame(rng.random((12, 5)), columns=names)])
    alone = campaign_loss(["life", "adhesion"], run_cost=22)
    return {"score": 1 - ours / 100, "loss": ours, "alone": alone, "random": loss(random)}


def entries(set_name: SetName, data: Path) -> list[Entry]:
    tables = {
        "cofs": (partial(frameworks, data), [*CHANGES, "fidelity"], 4.0),
        "freesolv": (partial(solvation, data, False), ["plain"], 1.0),
        "freesolv-morgan": (partial(solvation, data, True), ["plain"], 3.0),
    }
    races = [
        Entry(f"{name}-{way}", partial(Scenario.of, partial(_race, source, way)), 30, 1, seconds)
        for name, (source, ways, seconds) in tables.items()
        for way in ways
    ]
    rounds = [
        Entry(f"rounds-{name}", partial(Scenario.of, partial(_rounds, has_proxy)), 30, 1, 3.0)
        for name, has_proxy in {"constraint": False, "both": True}.items()
    ]
    return [*races, *rounds, Entry("proxy-intervals", partial(Scenario.of, _intervals), 30, 1, 0.2)]
