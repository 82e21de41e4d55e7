"""The spec of a campaign: what may be varied, and what is wanted."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

from . import values
from .frames import Frame, Frames, read_frame, write_frame
from .kinds import (
    ByCondition,
    ByName,
    ByParts,
    Column,
    Columns,
    Constraints,
    Many,
    Names,
    Single,
    read_condition,
)
from .options import SUGGEST, option, options_of
from .production import Shared, Tolerance, read_plate, read_tolerance, sharing, write_tolerance
from .spending import Proxies, RunCosts
from .values import Bound, Curve, Interval, Levels, Range


@dataclass(frozen=True)
class CampaignSpec:
    """Each field is checked on its own as it is read. `Setup` checks them against each other.

    The docstring of `Campaign` says what they mean.
    """

    features: tuple[str, ...] = option(Names(), "A,B,C", "the design columns")
    vary: Mapping[str, Range | Levels] = option(
        ByName(values.read_feature, values.write_feature, declares=True),
        "NAME=VALUES",
        "in place of --features: LOW..HIGH, LOW..HIGH:STEP, LOW..HIGH:log, A,B,C or 1,2,5:log",
        commands=SUGGEST,
    )
    categorical: tuple[str, ...] = option(
        Names(), "A,B", "features that are categories though they look like numbers"
    )
    mixture: Mapping[tuple[str, ...], float] = option(
        ByParts(values.read_amount, values.write_amount), "A,B,C=SUM", "features with a fixed sum"
    )
    shared: tuple[str, ...] = option(
        Shared(),
        "NAME[=HOW]",
        "a feature that has one value for the whole batch; or at most =2, or one for each =row or "
        "=column of the plate",
    )
    plate: int | None = option(
        Single(read_plate), "WELLS", "lay each round out on a plate: 6, 12, 24, 48, 96 or 384"
    )
    only_if: Mapping[str, str] = option(
        ByCondition(read_condition),
        "NAME:CONDITION",
        "a feature that applies to some designs only, such as 'additive:amount>0'",
        key="only-if",
    )
    assume: Mapping[str, Hashable] = option(
        ByName(values.read_level, values.write_level, declares=True),
        "NAME=VALUE",
        "the value of a feature in the rows that lack it, as from before it was added",
    )
    given: Mapping[str, Hashable] = option(
        ByName(values.read_level, values.write_level, declares=True),
        "NAME=VALUE",
        "a condition that affects the outcomes, and that you do not choose",
    )
    minimize: tuple[str, ...] = option(
        Names(), "NAME", "an objective to make small", group="objective"
    )
    maximize: tuple[str, ...] = option(
        Names(), "NAME", "an objective to make large", group="objective"
    )
    target: Mapping[str, Interval] = option(
        ByName(values.read_target, values.write_target),
        "NAME=VALUE",
        "an objective to bring near a value, or into LOW..HIGH",
        group="objective",
    )
    importance: Mapping[str, float] = option(
        ByName(values.read_importance, values.write_amount),
        "NAME=NUMBER",
        "how much an objective matters, where the others have 1",
    )
    desirability: Mapping[str, Curve] = option(
        ByName(values.read_curve, values.write_curve),
        "NAME=VALUE:SCORE,...",
        "what an objective's values are worth, such as 'purity=90:0,95:0.9,100:1'",
    )
    limits: Mapping[str, Interval] = option(
        ByName(values.read_interval, values.write_interval),
        "NAME=LOW..HIGH",
        "what an outcome can be; either end may be left off",
    )
    noise: Mapping[str, float | str] = option(
        ByName(values.read_noise, values.write_noise),
        "NAME=DEVIATION",
        "the known standard deviation of an outcome's results, or a column that has each one's",
    )
    constraints: tuple[str | Bound, ...] = option(
        Constraints(),
        "COMPARISON",
        "such as 'yield>50', 'stable=yes' or 'temp*time<=600'",
        key="constraint",
    )
    forbid: tuple[str, ...] = option(
        Many(read_condition), "CONDITION", "such as 'solvent=water and temp>100'"
    )
    formula: Mapping[str, str] = option(
        ByName(values.read_text, declares=True),
        "NAME=FORMULA",
        "an outcome that follows from the features, or from results",
    )
    known: tuple[str, ...] = option(
        Names(), "NAME", "an outcome that is given beforehand, such as a price"
    )
    ref: Mapping[str, float] = option(
        ByName(values.read_amount, values.write_amount),
        "NAME=VALUE",
        "the worst value of interest; a distance for targets",
    )
    proxy: Mapping[str, tuple[str, ...]] = option(
        Proxies(), "OUTCOME=COLUMN", "a cheap reading that tells of an outcome"
    )
    fidelity: Mapping[str, Hashable] = option(
        ByName(values.read_level, values.write_level, declares=True),
        "NAME=VALUE",
        "a feature of which only this value is the real thing",
    )
    run_cost: Mapping[str, float | str] = option(
        RunCosts(),
        "[OUTCOME=]COST",
        "what a run costs, or measuring an outcome: a number, a formula or a column",
        key="run-cost",
    )
    block: str | None = option(
        Column(), "NAME", "a column with each result's day, lot or operator; by default its round"
    )
    tolerance: Mapping[str, Tolerance] = option(
        ByName(read_tolerance, write_tolerance),
        "NAME=DEVIATION",
        "how exactly production sets a feature: a standard deviation, such as 0.2 or 5%",
    )
    seed: int = option(Single(values.whole_number(0)), "N", "for all random choices", default=0)
    exact: bool = option(
        Single(values.read_switch),
        "",
        "never estimate EHVI, however large the front",
        default=False,
    )
    # The command has these two as files, in `FolderSpec`.
    descriptors: Mapping[str, Frame] = option(ByName(read_frame, write_frame), commands=())
    earlier: tuple[Frame, ...] = option(Frames(), commands=())
    initial: int = option(Single(values.whole_number(1)), default=2, commands=())
    surrogate: Any = option(Single(lambda label, regressor: regressor), commands=())

    @classmethod
    def from_keywords(cls, **keywords: Any) -> Self:
        """Read the keywords of `Campaign`."""
        options = options_of(cls)
        if unknown := [name for name in keywords if name not in options]:
            raise TypeError(f"got an unexpected keyword argument {unknown[0]!r}")
        return cls(**{name: options[name].kind.read(name, v) for name, v in keywords.items()})

    def keywords(self) -> dict[str, Any]:
        """Return what `from_keywords` turns into this spec, in built-in types."""
        options = options_of(self).items()
        return {name: entry.kind.write(getattr(self, name)) for name, entry in options}

    def resolved(self, columns: Columns) -> Self:
        """Return the spec with its names and percentages as the tables have them."""
        changes = {
            name: entry.kind.resolved(entry.key, getattr(self, name), columns)
            for name, entry in options_of(self).items()
        }
        return replace(self, **changes)

    @property
    def objectives(self) -> list[str]:
        return [*self.minimize, *self.maximize, *self.target]

    @property
    def error_columns(self) -> list[str]:
        """The columns that `noise` names."""
        return [noise for noise in self.noise.values() if isinstance(noise, str)]

    @property
    def feature_names(self) -> list[str]:
        """The `features`, or else those that `vary` and the mixtures name; then the `given`.

        A pool's fidelities need not be listed among its features.
        """
        parts = [part for parts in self.mixture for part in parts]
        chosen = [*self.features, *self.fidelity] if self.features else [*self.vary, *parts]
        return list(dict.fromkeys([*chosen, *self.given]))

    @property
    def sharing(self) -> dict[str, int | str]:
        """For each shared feature, how many values it may have, or "row" or "column"."""
        return sharing(self.shared, self.feature_names)

    @property
    def proxy_columns(self) -> list[str]:
        return list(dict.fromkeys(name for names in self.proxy.values() for name in names))

    def check_complete(self) -> None:
        """Raise ValueError unless it says what to choose from, and what is wanted."""
        if not self.objectives:
            raise ValueError("give at least one objective: minimize, maximize or target")
        if self.vary and self.features:
            raise ValueError("give features to choose among a table's rows, or vary; not both")
        if set(self.feature_names) <= set(self.given):
            raise ValueError(
                "give at least one feature: of a pool, or to vary (--features, or --vary)"
            )
