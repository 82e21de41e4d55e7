"""A plan's tables, parsed; and its spec, in the names and units of those tables."""

import math
import re
from collections.abc import Collection, Hashable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, cast

from .._campaign import (
    NUMBER,
    OutcomeBound,
    cost_columns,
    formula_parts,
    mentioned,
    split_constraint,
)
from .._spec import Bound, CampaignSpec, Columns, FolderSpec, Levels, Percent, Plan, Range
from .._spec.values import as_number
from .._tables import Joined, Meaning, Wanted, read_tables
from .._text import fold, plain
from . import sheets
from .percentages import typed_amount, warn_of_ranges_in_percent


@dataclass(frozen=True)
class Reading:
    """What was read.

    Attributes:
        spec: With every name as the tables spell it, and the bounds on outcomes as `Bound`s.
        outcomes: Those that the tables hold, with the proxies and without the ones that a formula
            gives.
        cost_columns: Those that `run_cost` names, and that are no outcomes.
        derived: For each formula that depends on results, the outcomes that it needs.
        bounds: On those outcomes.
        verdicts: Those that pass or fail, each with the word that it is compared with.
        as_named: All outcomes, in the order in which the user named them.
        infers_known: Whether the user left it to the tables which outcomes are known beforehand.
    """

    spec: CampaignSpec
    folder: FolderSpec
    tables: Joined
    outcomes: list[str]
    bounds: list[Bound]
    verdicts: dict[str, str]
    as_named: list[str]
    infers_known: bool
    id_column: str | None
    cost_columns: list[str]
    derived: dict[str, list[str]]

    @property
    def features(self) -> list[str]:
        return self.spec.feature_names

    @property
    def bounded(self) -> list[str]:
        return [bound.subject for bound in self.bounds]

    @property
    def beside_outcomes(self) -> list[str]:
        """The other columns that are filled in with a result: its block, errors and costs."""
        blocks = [self.spec.block] if self.spec.block else []
        return [*blocks, *self.spec.error_columns, *self.cost_columns]

    @property
    def parts(self) -> list[str]:
        """The measured outcomes from which the `derived` ones are worked out."""
        return [part for parts in self.derived.values() for part in parts]

    @property
    def only_proxies(self) -> list[str]:
        """The proxies of which nothing else is wanted."""
        wanted = [*self.spec.objectives, *self.bounded, *self.parts]
        return [name for name in self.spec.proxy_columns if name not in wanted]

    @property
    def separate_tests(self) -> list[str]:
        """The outcomes that a sample may have, or lack, by choice."""
        named = [*self.spec.proxy, *self.spec.proxy_columns, *self.spec.run_cost]
        return [name for name in self.outcomes if name in named]

    @property
    def is_pool(self) -> bool:
        return bool(self.spec.features)


class _TableColumns(Columns):
    """Names as typed, in the spelling of the tables, or else of the options that declare them."""

    def __init__(self, tables: Joined, spec: CampaignSpec) -> None:
        self._tables = tables
        self._declared = [
            *spec.formula,
            *spec.given,
            *spec.assume,
            *([] if tables.tables else spec.vary),
        ]

    def has(self, typed: str) -> bool:
        return self._tables.has(typed)

    def name(self, typed: str) -> str:
        typed = typed.strip()
        alike = [name for name in self._declared if fold(name) == fold(typed)]
        if alike and not self._tables.has(typed):
            return typed if typed in alike else alike[-1]
        return self._tables.spelt(typed)

    def names(self, typed: str) -> list[str]:
        names, parts = [], typed.split(",")
        while parts:
            joins = (
                (count, separator.join(parts[:count]))
                for count in range(min(len(parts), 9), 1, -1)
                for separator in (",", ", ")
            )
            count, name = next((j for j in joins if self._tables.has(j[1])), (1, parts[0]))
            names += [self.name(name)] if name.strip() else []
            del parts[:count]
        return names

    def amount(self, name: str, value: float) -> float:
        is_fraction = isinstance(value, Percent) and name in self._tables.fractions
        return value / 100 if is_fraction else float(value)


def header_names(plan: Plan) -> list[str]:
    """Return the names by which the header of a campaign's table is found."""
    spec, folder = plan.campaign, plan.folder
    names = [name for _, name in plan.mentions] + [*spec.features, *spec.minimize, *spec.maximize]
    names += [word for text in spec.formula.values() for word in re.findall(r"[^\W\d]\w+", text)]
    names += [*",".join(names).split(","), folder.id or ""]
    return [name for name in names if name.strip() and not plain(name, ".")]


def _open(plan: Plan, files: list[Path], rounds: Collection[Path]) -> Joined:
    spec, folder, names = plan.campaign, plan.folder, header_names(plan)
    # A round's workbook need not have the tabs that the user's own workbooks have.
    requests = [(path, folder.sheet, path in rounds) for path in files]
    declared = [*spec.vary, *spec.formula, *",".join(spec.features).split(",")]
    declared += [name for name in ",".join(spec.objectives).split(",") if len(name.strip()) <= 2]
    tables = read_tables(requests, names, folder.encoding, [name.strip() for name in declared])
    for table in tables.tables:
        table.added = sheets.added_columns(table)
    return tables


def _sorted_constraints(
    spec: CampaignSpec, tables: Joined, columns: Columns, derived: Collection[str]
) -> list[OutcomeBound | Bound | str]:
    """Split the constraints into bounds on the tables' outcomes, and rules on designs."""
    calculated = [*spec.feature_names, *(name for name in spec.formula if name not in derived)]
    spellings = {fold(name): name for name in calculated}
    pieces: list[OutcomeBound | Bound | str] = []
    for entry in spec.constraints:
        for piece in split_constraint(entry, calculated, tables.has):
            if isinstance(piece, OutcomeBound):
                name, comparison, value, _ = piece
                name = columns.name(name) if tables.has(name) else spellings.get(fold(name), name)
                if name not in calculated:
                    pieces.append(piece._replace(name=columns.name(name)))
                elif piece.word:
                    pieces.append(piece._replace(name=name).as_verdict())
                elif math.isfinite(value):  # It was a feature, typed in another case.
                    pieces.append(f"{name}{comparison}{value!r}")
            else:
                pieces.append(piece)
    return pieces


def _categories(spec: CampaignSpec, tables: Joined, words: Collection[str]) -> dict[str, list[str]]:
    """Return the features that are categories by the user's word, with the levels to vary."""
    categories: dict[str, list[str]] = {name: [] for name in spec.categorical}
    for name in spec.given:
        if tables.holds_text(name, words):
            categories[name] = []
    for name, given in {**spec.vary, **{n: Levels((v,)) for n, v in spec.given.items()}}.items():
        if isinstance(given, Levels) and not given.log:
            levels = [
                str(v).lower() if isinstance(v, bool) else str(v).strip() for v in given.values
            ]
            if not all(levels):
                raise ValueError(f"a level of {name!r} is empty, like a gap in a table; name it")
            if name in categories or not all(plain(level, ".") for level in levels):
                categories[name] = levels
    return categories


def _check_sheets(tables: Joined, wanted: Wanted) -> None:
    """Refuse a round's sheet that has lost an outcome's column, as its runs would seem
    unfinished.
    """
    used = {fold(name) for name in [*wanted.features, *wanted.outcomes]}
    for table in (table for table in tables.tables if table.added):
        missing = [name for name in wanted.outcomes if not table.matches(name)]
        predicted = {fold(name) for name in sheets.predicted_outcomes(table)}
        lost = [n for n in missing if fold(n) in predicted or len(missing) == len(wanted.outcomes)]
        spare = [name for name in table.users_names if fold(name) not in used]
        if lost and spare:
            raise ValueError(
                f"{table.title}: there is no column {lost[0]!r}; rename "
                f"{' or '.join(map(repr, spare[:5]))}, if that is it, or add an empty one"
            )


def _as_fractions(text: Any, fractions: list[str]) -> Any:
    """Write the percentages of a rule as fractions, if it is about a column that holds those."""
    if not isinstance(text, str) or not mentioned(text, fractions):
        return text
    return re.sub(rf"({NUMBER})\s*+%", lambda match: repr(float(match[1]) / 100), text)


def meanings(folder: FolderSpec) -> dict[str, Meaning]:
    """Return what `--read` says of each word, folded."""
    return {fold(word): cast(Meaning, meaning) for word, meaning in folder.read.items()}


def typed_number(text: str, folder: FolderSpec, marks: Collection[str] = ".,") -> float | None:
    """Read a number that was typed after a flag, as a cell would be; None if it is none.

    A word that `--read` explains is its number. A comma is a decimal mark if the campaign's tables
    have one among their `marks`, or if it cannot separate thousands.
    """
    if isinstance(meaning := meanings(folder).get(fold(text)), float):
        return meaning
    number = as_number(text.strip().removesuffix("%"))
    has_comma = (folder.decimal or ("," if {*marks} == {","} else "")) == ","
    if number is None and (has_comma or not plain(text.strip(), ".")):
        number = as_number(plain(text.strip(), ","))
    return Percent(number) if number is not None and "%" in text else number


def _with_given_numbers(spec: CampaignSpec, folder: FolderSpec, tables: Joined) -> CampaignSpec:
    """Return the spec with each given value read as a number, unless its column is a category."""
    categorical = {
        fold(name) for item in [*spec.categorical, *folder.descriptors] for name in item.split(",")
    }
    marks, given = (
        ["," if table.style.delimiter == ";" else "." for table in tables.tables],
        dict(spec.given),
    )
    for name, value in spec.given.items():
        if not isinstance(value, str) or as_number(value) is not None or fold(name) in categorical:
            continue
        number = typed_number(value, folder, marks)
        if number is not None and not tables.holds_text(name, meanings(folder)):
            given[name] = number
    return replace(spec, given=given)


def _as_in_tables(name: str, value: Hashable, spec: CampaignSpec, tables: Joined) -> Hashable:
    """Return a typed value of a feature as the tables have it."""
    if name in tables.levels:
        return tables.levels[name].get(str(value), value)
    return typed_amount(spec, tables, name, value) if isinstance(value, Percent) else value


def read(plan: Plan, files: list[Path], rounds: Collection[Path]) -> Reading:
    """Read the `files`, of which the `rounds` are sheets of ours."""
    typed, folder = plan.campaign, plan.folder
    typed.check_complete()
    if typed.features and not files:
        raise ValueError("--features needs a table of candidates; without one, use --vary")
    tables = _open(plan, files, rounds)
    typed, columns = _with_given_numbers(typed, folder, tables), _TableColumns(tables, typed)
    described = {columns.name(name): path for name, path in folder.descriptors.items()}
    folder, spec = replace(folder, descriptors=described), typed.resolved(columns)
    # Levels that have descriptors are categories, though they may be numbered.
    listed = [n for n in spec.feature_names if not isinstance(spec.vary.get(n), Range)]
    typed = replace(typed, categorical=(*typed.categorical, *(n for n in listed if n in described)))
    spec = typed.resolved(columns)
    derived = formula_parts(spec, tables.users_names) if spec.formula else {}
    parts = [columns.name(part) for own in derived.values() for part in own]
    pieces = _sorted_constraints(spec, tables, columns, derived)
    bounded = [piece.name for piece in pieces if isinstance(piece, OutcomeBound)]
    features, calculated = spec.feature_names, [*spec.feature_names, *spec.formula]

    infinities = {name: [math.inf, -math.inf] for name in [*spec.objectives, *bounded]}
    infinities |= {n: [math.inf] for n in spec.minimize} | {n: [-math.inf] for n in spec.maximize}
    infinities |= {name: [] for name in [*parts, *spec.proxy_columns] if name not in infinities}
    outcomes: dict[str, Collection[float]] = {
        name: allowed for name, allowed in infinities.items() if name not in calculated
    }
    id_column = folder.id and (
        tables.spelt(folder.id) if spec.features or tables.has(folder.id) else folder.id.strip()
    )
    if id_column in [*calculated, *outcomes]:
        raise ValueError(
            f"--id needs a column of its own, but {id_column!r} is a feature or an outcome"
        )
    words = meanings(folder)
    categories = _categories(spec, tables, words)
    numbers = [n for n in (spec.given if spec.features else features) if n not in categories]
    verdicts = [piece for piece in pieces if isinstance(piece, OutcomeBound) and piece.word]
    words_of = {verdict.name: verdict.word for verdict in verdicts}
    optional = [*spec.given, *spec.assume]
    wanted = Wanted(features, outcomes, categories, numbers, id_column, words_of, optional)
    _check_sheets(tables, wanted)
    costs = [columns.name(name) for name in cost_columns(spec, tables.has) if name not in outcomes]
    wanted.outcomes = {**dict.fromkeys([*spec.error_columns, *costs], ()), **outcomes}
    wanted.censored = [
        name for name in [*spec.objectives, *bounded] if name not in [*spec.known, *parts]
    ]
    tables.parse(wanted, words, folder.decimal)
    warn_of_ranges_in_percent(spec, tables)
    if spec.features and not len(tables.frame):
        raise ValueError(f"{files[0]}: it has no rows below the header")

    # Only now is it known which columns hold fractions, and how the tables spell each level.
    spec, fractions = typed.resolved(columns), sorted(tables.fractions & set(features))
    pairs = zip(spec.given, typed.given.values(), strict=False)
    shares = {n: typed_amount(spec, tables, n, v) for n, v in pairs if isinstance(v, Percent)}
    spec = replace(spec, given={**spec.given, **shares})
    bounds = [
        piece._replace(value=columns.amount(piece.name, piece.value)).bound()
        for piece in pieces
        if isinstance(piece, OutcomeBound)
    ]
    rules = [_as_fractions(p, fractions) for p in pieces if not isinstance(p, OutcomeBound)]
    as_typed: dict[str, str | Bound] = {verdict.name: verdict.as_verdict() for verdict in verdicts}
    levels = {
        name: Levels(tuple(tables.levels[name][level] for level in given))
        for name, given in categories.items()
        if given
    }
    spec = replace(
        spec,
        vary={name: levels.get(name, given) for name, given in spec.vary.items()},
        fidelity={n: _as_in_tables(n, v, spec, tables) for n, v in spec.fidelity.items()},
        assume={n: _as_in_tables(n, v, spec, tables) for n, v in spec.assume.items()},
        given={n: levels[n].values[0] if n in levels else v for n, v in spec.given.items()},
        constraints=(*(as_typed.get(bound.subject, bound) for bound in bounds), *rules),
        only_if={name: _as_fractions(text, fractions) for name, text in spec.only_if.items()},
        forbid=tuple(_as_fractions(text, fractions) for text in spec.forbid),
    )
    naming = ("minimize", "maximize", "target", "formula", "constraint", "proxy")
    order = [fold(name) for key, name in plan.mentions if key in naming]
    as_named = sorted(
        (
            name
            for name in dict.fromkeys([*infinities, *spec.formula])
            if name not in [*features, *derived]
        ),
        key=lambda name: order.index(fold(name)) if fold(name) in order else len(order),
    )
    return Reading(
        spec,
        folder,
        tables,
        list(outcomes),
        [bound for bound in bounds if bound.subject not in derived],
        words_of,
        as_named,
        not typed.known,
        id_column,
        costs,
        derived,
    )
