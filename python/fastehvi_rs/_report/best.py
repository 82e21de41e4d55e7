"""The results so far: the front as a table and as figures, and the runs that went wrong."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from string import ascii_uppercase

import numpy as np
from numpy.typing import NDArray

from .._arrays import Flags, Floats, Indices
from .._campaign import Findings
from .._optimiser import evenly
from . import plots
from .markup import aside, key, table, text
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
    names, goals = findings.setup.outcomes.objectives, findings.setup.outcomes.goals
    values, expected = findings.values.copy(), findings.expected
    values[:, : goals.m][findings.failures] = np.nan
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
    rounds = findings.round_numbers
    if not findings.has_rounds:
        return np.full(len(rounds), plots.BLUE), [(plots.BLUE, "● measured")]
    count = min(int(rounds.max()), len(plots.ROUNDS))
    palette = [plots.ROUNDS[i] for i in np.linspace(0, len(plots.ROUNDS) - 1, count).astype(int)]
    first = int(rounds.max()) - count + 1  # Earlier rounds share its colour.
    names = [f"● round {first + k}" for k in range(count)]
    names[0] = f"● rounds 1 to {first}" if first > 1 else names[0]
    return np.array(palette)[np.maximum(rounds - first, 0)], list(zip(palette, names, strict=True))


def _summary(findings: Findings, front: Indices, runs: Sequence[str]) -> str:
    if not len(front):
        return "No result so far has every outcome, meets the constraints and beats the reference."
    if len(names := findings.setup.outcomes.objectives) == 1:
        best, run = (
            f"The best {names[0]} so far is {findings.values[front[0], 0]:.6g}",
            runs[front[0]],
        )
        if findings.evidence.predicted[front[0], 0]:
            return f"{best}, as predicted for the recipe of {run}."
        if (count := findings.evidence.counts[front[0]]) > 1:
            return f"{best}, the mean of {count} runs like {run}."
        return f"{best}, in {run}."
    count = "One result is" if len(front) == 1 else f"{len(front):,} results are"
    return f"{count} on the front: within the constraints, and beaten by none in every objective."


def _preferences(findings: Findings) -> Iterator[str]:
    """Yield the curve of each objective's scores, with the results on it."""
    goals, values = findings.goals, findings.results.values[findings.feasible]
    yield aside(
        "The front is in the order of your preferences. A run's overall desirability is the "
        "product of its scores below, as a share of the best run's."
    )
    for j, name in enumerate(findings.setup.outcomes.objectives):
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


def so_far(findings: Findings) -> Iterator[str]:
    runs = findings.runs
    goals, results, measured = findings.setup.outcomes.goals, findings.results, findings.measured
    if not len(measured):
        yield text("There are no results yet.")
        return
    front = findings.front
    titles = {"runs": "mean of runs", "predicted": "predicted, not measured"}
    measured = measured.assign(**{titles[key]: cells for key, cells in findings.remarks.items()})
    if (overall := findings.overall_desirability) is not None:
        measured = measured.assign(**{"overall desirability": overall.round(3)})
    letters, cells = [""] * len(measured), measured.to_numpy(object)
    for row, letter in zip(evenly(front, len(ascii_uppercase)), ascii_uppercase, strict=False):
        letters[row] = letter

    def listed(rows: Indices, marks: Sequence[str]) -> str:
        lines = [[marks[i], *cells[i], findings.round_numbers[i], runs[i]] for i in rows]
        return table(["", *measured, "round", "run"], lines) if lines else ""

    yield text(_summary(findings, front, runs)) + listed(front, letters)
    if overall is not None:
        yield from _preferences(findings)
    failed = results.failed | findings.failures.any(axis=1)
    infeasible = ~(goals.within(results.values) & results.in_scope)
    colours, entries = _colours(findings)
    marks = plots.Marks(colours, letters, findings.on_front, infeasible, failed)
    yield from _figures(findings, marks)
    symbols = {
        ("#000", "○ on the front" if goals.m > 1 else "○ best"): len(front),
        (plots.GREY, "□ infeasible"): infeasible.any(),
        (plots.RED, "× failed"): np.isfinite(results.values[failed, : goals.m]).all(axis=1).any(),
        (plots.ORANGE, "◆ suggested, with 80% intervals"): findings.intervals,
    }
    yield key(entries + [entry for entry, is_drawn in symbols.items() if is_drawn])
    if len(wrong := np.flatnonzero(failed | infeasible)):
        yield text("Runs that failed or are infeasible", "h3")
        kinds = np.where(results.in_scope, "infeasible", "out of scope")
        yield listed(wrong, np.where(failed, "failed", kinds).tolist())
