"""Print a digest of the seeded suggestions of many campaigns and studies, and the time of each.

A campaign has two more digests: of its front and checks, and of its recommended recipes. A change
that should not alter behaviour must leave all digests as they were. The script uses only the public
interface, so it runs on any commit. Studies need Optuna.
"""

import contextlib
import hashlib
import io
import itertools
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import optuna
import pandas as pd
from fastehvi_rs.__main__ import main as command
from fastehvi_rs.design import Campaign
from fastehvi_rs.integrations.optuna import EHVISampler
from sklearn.ensemble import RandomForestRegressor

RANGES = {"a": (0, 1), "b": (0, 1), "c": (0, 1)}
GOALS = {"minimize": "f", "maximize": "g"}


def measure(designs: pd.DataFrame, noise: float = 0.0) -> pd.DataFrame:
    """Return the designs with every outcome that a case may ask for."""
    a, b, c = (designs[name].astype(float) for name in "abc")
    error = noise * np.sin(1e3 * (a + 2 * b + 3 * c))
    bonus = (designs["kind"] == "y") * 0.3 if "kind" in designs else 0
    f = (a - 0.3) ** 2 + (b - 0.6) ** 2 + 0.1 * c + error
    g = np.sin(3 * a) + b * c + bonus - error
    many = {f"y{j}": np.sin(j + 3 * a) + np.cos(j * b) + c for j in range(6)}
    penalty = np.where(a + b > 1.2, 9999, f)
    odd = {"skewed": np.exp(9 * f), "penalty": penalty, "ok": a < 0.7, "rare": g.where(c < 0.7)}
    return designs.assign(f=f, g=g, h=a - b, **odd, **many)


def scattered(count: int, seed: int) -> pd.DataFrame:
    table = pd.DataFrame(np.random.default_rng(seed).random((count, 3)), columns=list("abc"))
    return table.assign(kind=np.resize(list("xyz"), count), price=table.a + table.c)


def digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:8]


def campaign(noise: float = 0.0, start: int = 0, **options: Any) -> list[str]:
    """Run four rounds. Return every suggestion, the final state, and the recommended recipes."""
    run, lines = Campaign(**options), []
    if start:
        run.tell(measure(scattered(start, 5), noise).set_axis(range(10**6, 10**6 + start)))
    for _ in range(4):
        chosen = run.ask(4)
        lines.append(chosen.to_csv())
        run.tell(measure(chosen, noise))
    state = run.validate().to_csv() + run.front.to_csv() + repr(run.ref)
    return ["".join(lines), state, run.recommend(3)[list("abc")].to_csv(index=False)]


def study(trials: int, workers: int = 1, **options: Any) -> list[str]:
    sampler = EHVISampler(seed=1, **options)
    run = optuna.create_study(directions=["minimize", "maximize"], sampler=sampler)
    for _ in range(trials // workers):
        asked = [run.ask() for _ in range(workers)]
        for trial in asked:
            trial.suggest_float("a", 0, 1), trial.suggest_float("b", 1e-2, 1, log=True)
            trial.suggest_int("c", 0, 4), trial.suggest_categorical("kind", list("xyz"))
        for trial, row in zip(
            asked, measure(pd.DataFrame([t.params for t in asked])).itertuples(), strict=True
        ):
            if row.h > 0.8:
                run.tell(trial, state=optuna.trial.TrialState.FAIL)
            else:
                run.tell(trial, [row.f, row.g])
    return [repr([trial.params for trial in run.trials])]


def rounds(flags: str) -> list[str]:
    """Run three rounds of the command from a campaign file, and return its output and sheets."""
    text = io.StringIO()
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.chdir(folder),
        contextlib.redirect_stdout(text),
        contextlib.redirect_stderr(io.StringIO()),
    ):
        scattered(200, 2).round(3).assign(f=None, g=None).to_csv("pool.csv", index=False)
        arguments = [*flags.split(), "-n", "5", "--output", "r{n}.csv", "--save", "c.toml"]
        for number in (1, 2, 3):
            assert command(["suggest", *(arguments if number == 1 else ["c.toml"])]) == 0
            text.write(Path(f"r{number}.csv").read_text())
            sheet = pd.read_csv(f"r{number}.csv")
            measure(sheet)[list(sheet)].to_csv(f"r{number}.csv", index=False)
    return [text.getvalue()]


def cases() -> Iterator[tuple[str, Callable[[], list[str]]]]:
    pool = {"pool": scattered(500, 1), "features": ["a", "b", "c", "kind"]}
    grid = pd.DataFrame(itertools.product(np.linspace(0, 1, 6), repeat=3), columns=list("abc"))
    forest = RandomForestRegressor(10, random_state=0)
    mixed = {"a": (0, 1, 0.05), "b": (0.01, 1, "log"), "c": [0, 0.5, 1], "kind": list("xyz")}
    sizes = pd.DataFrame({"size": [1, 4, 2]}, list("xyz"))
    campaigns: dict[str, dict[str, Any]] = {
        "ranges": {"vary": RANGES, **GOALS},
        "noisy": {"vary": RANGES, **GOALS, "noise": 0.1},
        "mixed": {"vary": mixed, **GOALS, "constraints": "h<=0.2"},
        "mixture": {"mixture": {("a", "b", "c"): 1}, **GOALS, "shared": "c"},
        "rules": {"vary": mixed, **GOALS, "forbid": "kind=x and a>0.5", "constraints": "a*b<=0.3"},
        "formula": {"vary": RANGES, "formula": "cost=a+2*c", "minimize": ["f", "cost"]},
        "target": {"vary": RANGES, "target": {"g": (0.9, 1)}, "minimize": "skewed"},
        "limits": {"vary": RANGES, **GOALS, "limits": {"f": (0, None)}, "ref": {"g": 0.2}},
        "penalty": {"vary": RANGES, "minimize": "penalty", "maximize": "g", "start": 30},
        "many": {"vary": RANGES, "minimize": [f"y{j}" for j in range(6)], "start": 30},
        "long": {"vary": RANGES, **GOALS, "start": 700, "noise": 0.02},
        "forest": {"vary": RANGES, **GOALS, "surrogate": forest},
        "gate": {"vary": RANGES, **GOALS, "constraints": "ok=yes"},
        "gaps": {"vary": RANGES, "minimize": "f", "maximize": "rare", "start": 12},
        "level": {"vary": RANGES, **GOALS, "given": {"kind": "y"}, "start": 12},
        "condition": {
            "vary": {"a": (0, 1), "b": (0, 1)},
            **GOALS,
            "given": {"c": 0.5},
            "start": 12,
        },
        "earlier": {"vary": RANGES, **GOALS, "earlier": measure(scattered(30, 7))},
        "described": {"vary": mixed, **GOALS, "descriptors": {"kind": sizes}},
        "pool": {**pool, **GOALS, "constraints": "h<=0.2"},
        "known": {**pool, "minimize": ["f", "price"], "known": "price"},
        "shared": {"pool": grid, "features": list("abc"), **GOALS, "shared": "a"},
        "pool+forest": {**pool, "minimize": ["f", "price"], "known": "price", "surrogate": forest},
        "large": {"pool": scattered(30_000, 1), "features": list("abc"), **GOALS, "start": 200},
    }
    for name, options in campaigns.items():
        yield name, partial(campaign, **options)
    yield "study", partial(study, 120)
    yield "workers", partial(study, 32, 4, ref_point=[2, 0], ideal_point=[0, None])
    goals = "--maximize g --minimize f"
    yield "command", partial(rounds, f"--vary a=0..1 --vary b=0..1:0.1 --vary c=0,0.5,1 {goals}")
    yield "command+pool", partial(rounds, f"pool.csv --features a,b,c,kind {goals}")


if __name__ == "__main__":
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    warnings.simplefilter("ignore", UserWarning)
    for name, case in cases():
        started = time.process_time()
        digests = " ".join(map(digest, case()))
        print(f"{name:14}{digests:28}{time.process_time() - started:.2f} s", flush=True)
