"""Outcomes that follow from results, such as `selectivity=product/(product+waste)`."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._arrays import Floats
from .._optimiser import Derivation, Formula, Goals, places_among
from .._spec import CampaignSpec
from .._text import closest, fold
from .designs import Designs
from .formulas import NUMBER, Vocabulary, mentioned, name_pattern, with_defined

# What is no name in a formula: a level after its sign, a function, a number, and a joining word.
_NO_NAMES = re.compile(
    rf"(?<![<>])[=≠][^)]*?(?=\)|\sand\s|\sor\s|$)|\w+\(|(?<![^\W\d]){NUMBER}|\b(?:and|or|not|x)\b",
    re.IGNORECASE,
)


def _without(text: str, names: Sequence[str]) -> str:
    either = "|".join(map(name_pattern, sorted(names, key=len, reverse=True))) or "(?!)"
    return re.sub(rf"(?<![^\W\d])(?:{either})", " ", text, flags=re.IGNORECASE)


def formula_parts(spec: CampaignSpec, columns: Collection[object]) -> dict[str, list[str]]:
    """Return for each formula that depends on results the outcomes that it needs.

    Those are the names in it that are no features: the `columns` of the tables, outcomes that
    other options name, and any other word of three letters or more that is no slip for a feature.
    """
    own = [name for name in [*spec.feature_names, *spec.formula] if isinstance(name, str)]
    named = [*spec.objectives, *spec.noise, *spec.limits, *spec.known, *columns]
    others = [n for n in dict.fromkeys(named) if isinstance(n, str) and n.strip()]
    others = [n for n in others if fold(n) not in [*map(fold, own), "x", "and", "or", "not"]]
    parts = {}
    for name, text in spec.formula.items():
        found: list[str] = []
        for other in sorted(mentioned(text, others), key=len, reverse=True):
            longer = [n for n in [*own, *found] if len(n) > len(other)]
            rest = re.sub(r"(?<![<>])[=≠][^)]*|\w+\(", " ", _without(text, longer))
            is_whole = not other.isidentifier() or mentioned(rest, [other])
            found += [other] * bool(is_whole and mentioned(_without(text, longer), [other]))
        words = re.findall(r"[^\W\d]\w{2,}", _NO_NAMES.sub(" ", _without(text, [*own, *found])))
        found += [w for w in dict.fromkeys(words) if not closest(w, own, 0.7)]
        parts[name] = sorted(found, key=lambda part: fold(text).find(fold(part)))
    for _ in parts:  # A formula of such a formula is one too.
        for name, text in spec.formula.items():
            used = mentioned(_without(text, [n for n in own if n not in parts]), list(parts))
            parts[name] = list(dict.fromkeys([*parts[name], *(p for n in used for p in parts[n])]))
    return {name: needed for name, needed in parts.items() if needed}


@dataclass(frozen=True)
class DerivedOutcomes:
    """The `formulas` of such outcomes, whose columns are the features and then the `parts`."""

    formulas: dict[str, Formula]
    parts: list[str]

    @classmethod
    def of(
        cls, spec: CampaignSpec, parts: dict[str, list[str]], vocabulary: Vocabulary
    ) -> "DerivedOutcomes":
        """Parse them, in a `vocabulary` that has the other formulas."""
        names = list(dict.fromkeys(part for own in parts.values() for part in own))
        wider = replace(vocabulary, features=[*vocabulary.features, *names], sample=None)
        defined = with_defined(wider, {name: spec.formula[name] for name in parts}).defined
        return cls({name: defined[name] for name in parts}, names)

    def parts_of(self, name: str, n_features: int) -> list[str]:
        return [self.parts[j - n_features] for j in self.formulas[name].columns if j >= n_features]

    def worked_out(
        self, values: Floats, features: Floats, names: Sequence[str], goals: Goals
    ) -> Floats:
        """Return results with these outcomes. One that has no value is infinitely bad."""
        values, parts = values.copy(), values[:, [names.index(part) for part in self.parts]]
        for name, formula in self.formulas.items():
            j, own = names.index(name), formula(np.hstack([features, parts]))
            needed = [self.parts.index(part) for part in self.parts_of(name, features.shape[1])]
            worst = goals.signs[j] * np.inf if j < goals.m else np.nan
            own = np.where(np.abs(own) <= 1e300, own, worst)
            values[:, j] = np.where(np.isnan(parts[:, needed]).any(axis=1), np.nan, own)
        return values

    def learner(self, name: str, designs: Designs, listed: dict[str, Floats]) -> Derivation:
        """Return an outcome's learner. Its parts have a model, unless a pool has them `listed`."""
        needed = self.parts_of(name, designs.table.shape[1])
        modelled = [self.parts.index(part) for part in needed if part not in listed]

        def function(points: Floats, draws: Floats) -> Floats:
            parts = np.zeros((*draws.shape[:2], len(self.parts)))
            parts[..., modelled] = draws
            for part in (part for part in needed if part in listed):
                rows = places_among(points, designs.candidates.points)
                parts[..., self.parts.index(part)] = np.append(listed[part], np.nan)[rows, None]
            features = designs.values_at(points).repeat(draws.shape[1], axis=0)
            values = np.hstack([features, parts.reshape(len(features), -1)])
            return self.formulas[name](values).reshape(draws.shape[:2])

        return Derivation(function)
