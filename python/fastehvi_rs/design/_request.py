"""From the command line's arguments and its table to the arguments of a campaign."""

from argparse import Namespace
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ._files import open_table
from ._numbers import FAILED, Numbers, holds_numbers
from ._table import Table


@dataclass(frozen=True)
class Request:
    table: Table
    # The features and outcomes, parsed. The index counts the data rows from 1.
    frame: pd.DataFrame
    features: list[str]
    outcomes: list[str]
    # Where an outcome is marked as failed.
    failed: NDArray[np.bool_]
    # The keyword arguments that `Campaign` and `replay` share.
    options: dict[str, Any]
    decimal: str
    notes: list[str]


def _columns(table: Table, lists: list[str]) -> list[str]:
    """The table's own spelling of comma-separated names. A name may itself hold commas."""
    names = []
    for text in lists:
        parts = text.split(",")
        while parts:
            joined = (n for n in range(len(parts), 1, -1) if table.matches(",".join(parts[:n])))
            taken = next(joined, 1)
            if (name := ",".join(parts[:taken])).strip():
                names.append(table.names[table.find(name)])
            del parts[:taken]
    return names


def _options(table: Table, args: Namespace) -> dict[str, Any]:
    def spelt(name: str) -> str:
        return table.names[table.find(name)]

    def assigned(flag: str) -> dict[str, float]:
        values: dict[str, float] = {}
        for name, value in getattr(args, flag):
            if values.setdefault(spelt(name), value) != value:
                raise ValueError(f"--{flag} gives {name!r} two values")
        return values

    constraints: dict[str, tuple[float, float]] = {}
    for name, relation, value in args.constraint:
        low, high = constraints.get(spelt(name), (-np.inf, np.inf))
        tighter = (low, min(high, value)) if relation == "<=" else (max(low, value), high)
        constraints[spelt(name)] = tighter
    return {
        "minimize": _columns(table, args.minimize),
        "maximize": _columns(table, args.maximize),
        "target": assigned("target"),
        "constraints": constraints,
        "ref": assigned("ref"),
        "categorical": _columns(table, args.categorical),
        "seed": args.seed,
    }


def _categories(table: Table, j: int, notes: list[str]) -> pd.Categorical:
    cells = table.column(j)
    if "" in cells:
        raise table.complaint(cells.index(""), j, "needs a value, as its column is a feature")
    spellings: dict[str, str] = {}
    for cell in dict.fromkeys(cells):
        if (first := spellings.setdefault(cell.casefold(), cell)) != cell:
            notes.append(f"{first!r} and {cell!r} count as two categories of {table.names[j]!r}")
            break
    return pd.Categorical(cells)


def _parse(args: Namespace) -> Request:
    lists = [*args.features, *args.minimize, *args.maximize]
    wanted = [*lists, *",".join(lists).split(","), *(n for n, *_ in args.target + args.constraint)]
    source = open_table(args.table, wanted, args.encoding, args.sheet)
    table = Table(source)
    features, options = list(dict.fromkeys(_columns(table, args.features))), _options(table, args)
    kinds = ("minimize", "maximize", "target", "constraints")
    outcomes = list(dict.fromkeys(name for kind in kinds for name in options[kind]))
    if not len(table):
        raise ValueError("it has no rows below the header")

    place = {name: table.find(name) for name in [*features, *outcomes]}
    declared = [name for name in features if name in options["categorical"]]
    numeric = [
        name
        for name, j in place.items()
        if name in outcomes or (name not in declared and holds_numbers(table.column(j)))
    ]
    numbers = Numbers(table, [place[name] for name in numeric], args.decimal)
    columns: dict[str, Any] = {}
    for name, j in place.items():
        if name in outcomes:
            advice = "leave it empty if the row is untried, or write FAILED"
            columns[name] = numbers.read(j, advice, gaps=True)
        elif name in numeric:
            advice = f"correct it, or pass --categorical {name!r} if the column holds categories"
            columns[name] = numbers.read(j, advice, gaps=False)
        else:
            columns[name] = _categories(table, j, source.notes)
    failed = np.zeros((len(table), len(outcomes)), bool)
    for flags, name in zip(failed.T, outcomes, strict=True):
        flags[:] = [cell.casefold() in FAILED for cell in table.column(place[name])]
    frame = pd.DataFrame(columns, index=pd.RangeIndex(1, len(table) + 1), copy=False)
    return Request(table, frame, features, outcomes, failed, options, numbers.mark, source.notes)


def read_request(args: Namespace) -> Request:
    if not (args.minimize or args.maximize or args.target):
        raise ValueError("give at least one objective: --minimize, --maximize or --target")
    try:
        return _parse(args)
    except OSError as error:
        raise OSError(f"cannot read {args.table}: {error.strerror}") from None
    except ValueError as error:
        raise ValueError(f"{args.table}: {error}") from None
