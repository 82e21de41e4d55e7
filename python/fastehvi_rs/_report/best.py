"""The results so far: the front as a table and as figures, and the runs that went wrong."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from string import ascii_uppercase

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._arrays import Flags, Floats, Indices
from .._campaign import Findings, Recommendation, Snapshot, result_texts, to_precision
from .._optimiser import evenly
from . import plots
from .markup import Predicted, aside, key, table, text
from .set_up import target_ends, wish

_MOST_PAIRS = 8


def _is_clumped(values: Floats, on_front: Flags) -> bool:
    """Say whether the front takes up so little of a plot that its points cannot be told apart."""
    is_drawn = np.isfinite(values).all(axis=1)
    if len(front := values[is_drawn & on_front]) < 3:
        return False
    return bool((np.ptp(front, axis=0) < 0.25 * np.ptp(values[is_drawn], axis=0)).any())


def _figures(findings: Findings, marks: plots.Marks) -> Iterator[str]:
    """Yield plots of pairs of objectives; or of a single one, against the experiments' order."""
    snapshot, front = findings.snapshot, findings.front
    names, goals = snapshot.setup.outcomes.objectives, snapshot.setup.outcomes.goals
    # A recipe on the front is drawn as it counts, and every other run as it was.
    values, expected = snapshot.results.values.copy(), findings.batch.with_intervals.bands()
    expected[:, ~snapshot.space.is_real(findings.batch.candidates.points)] = np.nan
    values[front.rows] = front.values
    values[~snapshot.space.is_real(snapshot.results.points)] = np.nan
    values[:, : goals.m][snapshot.standing.failures] = np.nan
    labels = [f"{name} ({wish(goals, j)})" for j, name in enumerate(names)]
    targets = [target_ends(goals, j) for j in range(goals.m)]
    pairs = list(combinations(range(goals.m), 2))
    if goals.m == 1:
        order = np.arange(1.0, len(values) + expected.shape[1] + 1)
        labels, targets, pairs = ["experiment", *labels], [[], *targets], [(0, 1)]
        expected = np.insert(expected, 0, order[len(values) :], axis=2)
        values = np.c_[order[: len(values)], values]
    shown = pairs if len(pairs) <= _MOST_PAIRS else pairs[: min(goals.m - 1, _MOST_PAIRS)]
    yield "<div class=large>" if len(pairs) == 1 else "<div>"
    for i, j in shown:
        axes = [labels[i], labels[j]], [targets[i], targets[j]]
        yield plots.pair(*axes, values[:, [i, j]], marks, expected[..., [i, j]])
        if goals.m > 1 and _is_clumped(values[:, [i, j]], marks.on_front):
            alone = np.where(marks.on_front[:, None], values[:, [i, j]], np.nan)
            close_up = plots.pair(*axes, alone, marks, expected[:, :0, [i, j]])
            yield f"<figure>{close_up}{aside('The front alone, enlarged.')}</figure>"
    yield "</div>"
    if shown != pairs:
        yield aside(f"{len(shown)} of the {len(pairs)} pairs of objectives.")


def _colours(findings: Findings) -> tuple[NDArray[np.str_], list[tuple[str, str]]]:
    """Return each result's colour, by its round; and what each colour stands for."""
    rounds, places = findings.snapshot.results.rounds, findings.progress.rounds
    if not findings.progress.has_rounds:
        return np.full(len(rounds), plots.BLUE), [(plots.BLUE, "● measured")]
    count = min(len(places), len(plots.ROUNDS))
    palette = [plots.ROUNDS[i] for i in np.linspace(0, len(plots.ROUNDS) - 1, count).astype(int)]
    titles = [findings.snapshot.round_labels.title(place) for place in places[-count:]]
    titles[0] = "up to " * (count < len(places)) + titles[0]  # Earlier rounds share its colour.
    legend = [(colour, f"● {title}") for colour, title in zip(palette, titles, strict=True)]
    return np.array(palette)[np.searchsorted(places[-count:], rounds)], legend


def front_order(findings: Findings) -> Indices:
    """Return the front's places in the order of any preferences, else of the first objective."""
    front, overall = findings.front, findings.progress.overall_desirability
    order = np.argsort(findings.snapshot.goals.costs(front.values)[:, 0], kind="stable")
    return (
        order if overall is None else order[np.argsort(-overall[front.rows[order]], kind="stable")]
    )


def _summary(findings: Findings, order: Indices, texts: Sequence[Sequence[str]]) -> str:
    front, snapshot = findings.front, findings.snapshot
    if not len(order):
        return "No result so far has every outcome, meets the constraints and beats the reference."
    if len(names := snapshot.setup.outcomes.objectives) == 1:
        best = f"The best {names[0]} so far is {texts[order[0]][0]}"
        run = snapshot.run_name(front.rows[order[0]])
        if front.is_predicted[order[0], 0]:
            return f"{best}, as predicted for the recipe of {run}."
        if (runs := front.runs[order[0]]) > 1:
            return f"{best}, the mean of {runs} runs like {run}."
        return f"{best}, in {run}."
    count = "One result is" if len(order) == 1 else f"{len(order):,} results are"
    return f"{count} on the front: within the constraints, and beaten by none in every objective."


def _preferences(snapshot: Snapshot) -> Iterator[str]:
    """Yield the curve of each objective's scores, with the results on it."""
    goals, values = snapshot.goals, snapshot.standing.means[snapshot.standing.usable]
    yield aside(
        "The front is in the order of your preferences. A run's overall desirability is the "
        "product of its scores below, as a share of the best run's."
    )
    for j, name in enumerate(snapshot.setup.outcomes.objectives):
        costs = goals.costs(values)[:, j]
        costs = costs[np.isfinite(costs)]
        ends = [
            *costs,
            goals.ref[j] * goals.signs[j],
            *(goals.lines[j].costs if j in goals.lines else ()),
        ]
        steps = np.union1d(np.linspace(min(ends), max(ends), 101), ends[len(costs) :])
        curve, marks = (np.c_[at * goals.signs[j], goals.score(j, at)] for at in (steps, costs))
        label = name if goals.target[j] is None else f"{name}: distance from {goals.target[j]:g}"
        yield plots.desirability(label, curve, marks)


def _runs_table(
    findings: Findings,
    rows: Indices,
    marks: Sequence[str],
    features: pd.DataFrame,
    texts: Sequence[Sequence[str]],
    more: Mapping[str, Sequence[object]],
) -> str:
    """Return a table of some results. `texts` are their outcomes, and `more` further columns."""
    snapshot = findings.snapshot
    outcomes = {j: n for j, n in enumerate(snapshot.setup.outcomes.names) if n not in features}
    lines = [
        [
            marks[i],
            *settings,
            *(texts[i][j] for j in outcomes),
            *(column[i] for column in more.values()),
            snapshot.round_labels.label(snapshot.results.rounds[row]),
            snapshot.run_name(row),
        ]
        for i, (row, settings) in enumerate(zip(rows, features.to_numpy(object), strict=True))
    ]
    return table(["", *features, *outcomes.values(), *more, "round", "run"], lines) if lines else ""


def _front_table(findings: Findings, order: Indices, letters: Sequence[str]) -> Iterator[str]:
    front, texts = findings.front, findings.front.texts()
    rows, more = front.rows[order], dict[str, Sequence[object]]()
    if (front.runs > 1).any():
        more["mean of runs"] = front.runs[order].tolist()
    if front.own.failures.any():
        more["failed runs"] = front.own.failures[order].tolist()
    if (overall := findings.progress.overall_desirability) is not None:
        more["overall desirability"] = overall[rows].round(3).tolist()
    yield text(_summary(findings, order, texts))
    marks, features = [letters[row] for row in rows], front.features.iloc[order]
    cells = [
        [
            Predicted(own) if flag else own
            for own, flag in zip(texts[i], front.is_predicted[i], strict=True)
        ]
        for i in order
    ]
    yield _runs_table(findings, rows, marks, features, cells, more)
    if front.is_predicted.any():
        yield aside("A tinted value in italics, after a ~, is predicted and not measured.")


def _in_production(findings: Findings) -> Iterator[str]:
    """Yield the recipes that hold up best under the tolerances."""
    snapshot = findings.snapshot
    recipes, names = (
        Recommendation.of(snapshot, snapshot.designs, 3).recipes,
        snapshot.setup.outcomes.objectives,
    )
    yield text("Best in production", "h3")
    yield aside("These are predicted means under the tolerances, beside those of an exact run.")
    rows = []
    for i, settings in enumerate(recipes.features.to_numpy(object)):
        estimates = [recipes.prediction.estimate(i, j) for j in range(len(names))]
        cells = [
            f"{to_precision(mean, estimate.uncertainty)} (exact: {estimate.short()})"
            for mean, estimate in zip(recipes.in_production[i], estimates, strict=False)
        ]
        rows.append([i + 1, *settings, *map(Predicted, cells), f"{recipes.share_in_spec[i]:.0%}"])
    yield table(["#", *recipes.features, *names, "meets the constraints"], rows)


def so_far(findings: Findings) -> Iterator[str]:
    snapshot, front = findings.snapshot, findings.front
    goals, results, standing = snapshot.goals, snapshot.results, snapshot.standing
    if not len(results):
        yield text("There are no results yet.")
        return
    order, letters = front_order(findings), [""] * len(results)
    for row, letter in zip(
        evenly(front.rows[order], len(ascii_uppercase)), ascii_uppercase, strict=False
    ):
        letters[row] = letter
    yield from _front_table(findings, order, letters)
    if snapshot.setup.spec.tolerance and snapshot.has_models and len(order):
        yield from _in_production(findings)
    if goals.preferences:
        yield from _preferences(snapshot)
    certain = np.where(goals.undecided(results), np.nan, results.values)
    failed, infeasible = standing.failed, ~(goals.within(certain) & results.in_scope)
    colours, entries = _colours(findings)
    yield from _figures(findings, plots.Marks(colours, letters, front.flags, infeasible, failed))
    symbols = {
        ("#000", "○ on the front" if goals.m > 1 else "○ best"): len(order),
        (plots.GREY, "□ infeasible"): infeasible.any(),
        (plots.RED, "× failed"): np.isfinite(results.values[failed, : goals.m]).all(axis=1).any(),
        (plots.ORANGE, "◆ suggested, with 80% intervals"): snapshot.has_models
        and len(findings.batch),
    }
    yield key(entries + [entry for entry, is_drawn in symbols.items() if is_drawn])
    if len(wrong := np.flatnonzero(failed | infeasible)):
        yield text("Runs that failed or are infeasible", "h3")
        kinds = np.where(failed, "failed", np.where(results.in_scope, "infeasible", "out of scope"))
        texts = result_texts(results.values[wrong], results.sides[wrong], snapshot.words)
        features = snapshot.designs.table.iloc[results.designs[wrong]]
        yield _runs_table(findings, wrong, kinds[wrong].tolist(), features, texts, {})
