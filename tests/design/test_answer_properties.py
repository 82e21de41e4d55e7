"""What holds of the answers of any campaign. A new option joins `problems` below."""

import json
import re
import warnings
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest
from fastehvi_rs.design import Campaign, Notice
from hypothesis import example, given, settings
from hypothesis import strategies as st

OPTIONS = ["pool", "two objectives", "sum", "forbidden", "given number", "given level", "gate"]
OPTIONS += ["bound", "replicates", "gaps", "errors", "failures", "skew", "limits"]
OPTIONS += ["proxy", "fidelity", "run cost", "test costs"]
OPTIONS += ["blocks", "plate", "only if", "assume", "censored", "tolerance", "derived"]

# A campaign takes as long as some hundred of the core's examples.
few = settings(max_examples=max(settings().max_examples // 5, 4))


@dataclass(frozen=True)
class Problem:
    """A random campaign. `unit` multiplies the feature `a` and the outcome `y`."""

    options: frozenset
    size: int
    seed: int
    humidity: float = 50.0
    unit: float = 1.0

    def has(self, option):
        return option in self.options

    @property
    def features(self):
        return [
            "a",
            "b",
            "base",
            *["RH"] * self.has("given number"),
            *["lot"] * self.has("given level"),
            *["mesh"] * self.has("fidelity"),
        ]

    @property
    def recipe(self):
        return [name for name in self.features if name != "RH"]

    def designs(self, count, rng):
        levels = {
            "base": rng.choice(["K", "Na", "Cs"], count),
            "lot": rng.choice(["new", "old"], count, p=[0.7, 0.3]),
        }
        numbers = {"a": rng.integers(0, 41, count) / 4, "b": rng.integers(0, 41, count) / 4}
        table = pd.DataFrame({**numbers, **levels, "RH": rng.choice([35, 50, 50, 62], count)})
        return table.assign(mesh=np.where(np.arange(count) % 4 == 3, 100, 400))

    def results(self):
        rng = np.random.default_rng(self.seed)
        t = self.designs(self.size, rng)
        if self.has("replicates"):
            again = t.sample(self.size // 3, replace=True, random_state=rng)
            t = pd.concat([t, again, again[::2].assign(RH=44)], ignore_index=True)
        noise = rng.standard_normal((4, len(t)))
        t["y"] = 60 - (t.a - 7) ** 2 - (t.b - 6) ** 2 / 2 - 6 * (t.base == "Cs") + 2 * noise[0]
        t["y"] += t.RH / 5 * self.has("given number") + 20 * (t.lot == "old") * self.has(
            "given level"
        )
        t["y"] = np.exp(t.y / 12) if self.has("skew") else t.y
        t["waste"], t["size"] = t.a + t.b / 2 + 0.3 * noise[1], t.b + 0.5 * noise[2]
        t["ok"], t["sd"] = np.where(t.a + noise[3] < 8, "yes", "no"), rng.uniform(0.5, 3, len(t))
        t["day"] = (4 * t.a + 4 * t.b).astype(int) % 4
        t["y"] += 0.5 * t.y.std() * (t.day - 1.5) * self.has("blocks")
        t["quick"] = np.log(t.y - t.y.min() + 1) + 0.1 * noise[1]
        if self.has("proxy"):
            t.loc[2::5, "y"] = np.nan
        if self.has("gaps"):
            t.loc[rng.random(len(t)) < 0.3, "waste" if self.has("two objectives") else "size"] = (
                np.nan
            )
        if self.has("failures"):
            t.loc[t.b < 1, ["y", "waste", "size", "ok", "quick"]] = np.nan
        t[["a", "y", "sd"]] *= self.unit
        if self.has("only if"):
            t["base"] = t.base.where(t.b > 2)
        return t

    def obeys(self, t):
        a, holds = t.a / self.unit, pd.Series(True, t.index)
        if self.has("sum"):
            holds &= a + t.b <= 12 + 1e-9
        if self.has("forbidden"):
            holds &= ~((t.base == "K") & (t.b > 5))
        return holds & (t.lot == "new") if self.has("given level") else holds

    def has_failed(self, t):
        is_blank = t.y.isna()
        return (
            is_blank | ((t.ok == "no") & self.has("gate")) | ((t["size"] > 7) & self.has("bound"))
        )

    def campaign(self, results=None):
        constraints = {"sum": f"a/{self.unit}+b<=12", "gate": "ok=yes", "bound": "size<=7"}
        conditions = {"given number": ("RH", self.humidity), "given level": ("lot", "new")}
        where = {
            "vary": {
                "a": (0, 10 * self.unit, self.unit / 4),
                "b": (0, 10, 0.25),
                "base": ["K", "Na", "Cs"],
            }
        }
        if self.has("pool"):
            pool = self.designs(60, np.random.default_rng(1)).eval(f"a = a * {self.unit}")
            where = {
                "pool": pool[self.recipe].set_axis(range(9000, 9060)),
                "features": ["a", "b", "base"],
            }
        if self.has("pool") and self.has("fidelity"):
            cheap = where["pool"].assign(mesh=100).rename(lambda label: label + 1000)
            where["pool"] = pd.concat([where["pool"].assign(mesh=400), cheap])
        elif self.has("fidelity"):
            where["vary"]["mesh"] = [100, 400]
        costs = ["1+b/10" + "+mesh/20" * self.has("fidelity")] * (
            self.has("run cost") or self.has("test costs")
        )
        if self.has("pool") and self.has("only if"):
            where["pool"] = where["pool"].assign(base=lambda t: t.base.where(t.b > 2))
        campaign = Campaign(
            **where,
            block="day" if self.has("blocks") else None,
            plate=6 if self.has("plate") else None,
            shared={"b": "row"} if self.has("plate") and not self.has("pool") else (),
            only_if={"base": "b>2"} if self.has("only if") else None,
            assume={"b": 5} if self.has("assume") else None,
            tolerance={"a": "3%"} if self.has("tolerance") else None,
            formula=["total=waste+b"] * self.has("derived"),
            proxy={"y": "quick"} if self.has("proxy") else None,
            fidelity={"mesh": 400} if self.has("fidelity") else None,
            run_cost=costs + [{"y": 10}] * self.has("test costs"),
            maximize="y",
            minimize=["waste"] * self.has("two objectives"),
            constraints=[text for option, text in constraints.items() if self.has(option)],
            forbid=["base=K and b>5"] * self.has("forbidden"),
            given=dict(pair for option, pair in conditions.items() if self.has(option)),
            noise={"y": "sd"} if self.has("errors") else None,
            limits={"waste": (-2, None)}
            if self.has("limits") and self.has("two objectives")
            else None,
        )
        told = self.results() if results is None else results
        if self.has("assume"):
            told = told.assign(b=told.b.mask(told.b == 5))
        if self.has("censored") and self.has("bound"):
            told = told.assign(size=told["size"].astype(object).mask(told["size"] < 3, "<3"))
        campaign.tell(told)
        return campaign


problems = st.builds(
    Problem,
    st.lists(st.booleans(), min_size=len(OPTIONS), max_size=len(OPTIONS)).map(
        lambda flags: frozenset(
            option for option, is_on in zip(OPTIONS, flags, strict=True) if is_on
        )
    ),
    st.sampled_from([16, 30, 70]),
    st.integers(0, 999),
)
EVERYTHING = Problem(frozenset(OPTIONS) - {"pool"}, 40, 0)
LONG = Problem(frozenset(OPTIONS) - {"skew"}, 700, 1)


@pytest.fixture(autouse=True)
def _only_our_own_warnings():
    with warnings.catch_warnings(action="error"):
        warnings.simplefilter("ignore", Notice)
        yield


@few
@given(problems)
@example(EVERYTHING)
@example(LONG)
def test_no_answer_breaks_a_rule_or_hides_a_failure(problem):
    campaign, results = problem.campaign(), problem.results()
    front, recipes = campaign.front, campaign.recommend()
    for table in (front, recipes, campaign.ask(3)):
        assert problem.obeys(table).all()
        assert not table.duplicated(problem.recipe).any()
        assert not problem.has("only if") or (table.base.notna() == (table.b > 2)).all()
    if problem.has("fidelity"):
        assert {*front.mesh, *recipes.mesh} == {400}
    if problem.has("run cost"):
        assert campaign.ask(3, budget=40).run_cost.sum() <= 40
    # A run of the same recipe, with no measured failure, vouches for each of these.
    sound = pd.MultiIndex.from_frame(results[~problem.has_failed(results)][problem.recipe])
    for table in (front, recipes[(recipes.source == "measured") & (recipes.p_feasible > 0.5)]):
        assert pd.MultiIndex.from_frame(table[problem.recipe]).isin(sound).all()
    if problem.has("gate") and not problem.has("given number"):
        failures = pd.MultiIndex.from_frame(results[results.ok == "no"][problem.recipe])
        assert not pd.MultiIndex.from_frame(front[problem.recipe]).isin(failures).any()


@settings(few, max_examples=few.max_examples // 2)
@given(problems)
@example(EVERYTHING)
@example(LONG)
def test_a_recipe_has_one_number(problem):
    campaign = problem.campaign()
    recipes, chosen, front = campaign.recommend(), campaign.ask(2), campaign.front
    for table in (recipes, chosen):
        predicted = campaign.predict(table[problem.features], interval=0.8, checks=True)
        shared = [name for name in predicted if name in table and name != "remarks"]
        pd.testing.assert_frame_equal(
            predicted[shared], table[shared], rtol=1e-9, check_dtype=False
        )
    expected = campaign.predict(front[problem.features])
    for label, names in front.get("predicted", pd.Series()).items():
        for name in filter(None, names.split(", ")):
            assert front[name][label] == pytest.approx(expected[f"{name}_mean"][label], rel=1e-9)
    page = campaign.report(chosen)
    ahead = page.split("What next, and why?")[1].split("</table>")[0]
    cells = [
        re.findall(r"<td class=predicted>([-\d.]+) \(([-\d.]+) to ([-\d.]+)\)", row)
        for row in ahead.split("<tr>")[2:]
    ]
    for row, wanted in zip(cells, predicted[["y_mean", "y_low", "y_high"]].to_numpy(), strict=True):
        for text, value in zip(row[problem.has("two objectives")], wanted, strict=True):
            assert float(text) == pytest.approx(value, abs=0.05 * (wanted[2] - wanted[1]))
    data = json.loads(re.search(r'type="application/json">(.*?)</script>', page)[1])
    shown = sorted(point["values"][problem.has("two objectives")] for point in data["front"])
    assert shown == sorted(front.y)


@few
@given(problems)
@example(LONG)
def test_a_prediction_far_from_a_recipes_own_results_comes_with_a_notice(problem):
    campaign, results = problem.campaign(), problem.results().dropna(subset="y")
    own = results.groupby(problem.features, as_index=False, dropna=False).y.agg(["min", "max"])
    predicted = campaign.predict(own, checks=True)
    assert predicted.y_measured.between(own["min"] - 1e-9, own["max"] + 1e-9).all()
    gaps, extent = (predicted.y_mean - predicted.y_measured).abs(), np.ptp(results.y)
    is_far = (gaps > extent / 4) | (gaps > np.maximum(3 * predicted.y_std, 0.02 * extent))
    assert predicted.remarks[is_far].str.contains("y is predicted far from its measured").all()
    assert is_far.any() <= any("but is predicted at" in str(notice) for notice in campaign.notices)


def numbers(problem, campaign):
    """Predictions, the reference point and the best recipe's worth, in the first units."""
    at = problem.designs(8, np.random.default_rng(2)).eval(f"a = a * {problem.unit}")
    predicted = campaign.predict(at[problem.recipe], interval=0.8)
    values = [*predicted.y_mean, *predicted.y_low, campaign.ref["y"], *campaign.front.y.nlargest(1)]
    return np.array(values) / problem.unit


@few
@given(problems)
@example(EVERYTHING)
def test_a_tiny_change_of_a_given_number_changes_little(problem):
    problem = replace(problem, options=problem.options | {"given number"})
    nudged = replace(problem, humidity=50.001)
    at, near = (numbers(own, own.campaign()) for own in (problem, nudged))
    np.testing.assert_allclose(near, at, atol=0.01 * np.ptp(problem.results().y.dropna()))


@few
@given(problems)
@example(EVERYTHING)
@example(LONG)
def test_the_order_of_the_rows_changes_nothing(problem):
    results = problem.results()
    campaigns = [
        problem.campaign(table) for table in (results, results.sample(frac=1, random_state=0))
    ]
    np.testing.assert_allclose(*(numbers(problem, own) for own in campaigns), rtol=1e-6)
    for answer in (
        Campaign.recommend,
        lambda own: own.ask(2),
        lambda own: own.front.sort_values(problem.recipe),
    ):
        first, second = (answer(own)[problem.features].to_csv(index=False) for own in campaigns)
        assert first == second


@few
@given(problems, st.sampled_from([2.0**-20, 1000.0]))
@example(LONG, 1000.0)
def test_units_change_nothing(problem, unit):
    scaled = replace(problem, unit=unit)
    first, second = (numbers(own, own.campaign()) for own in (problem, scaled))
    np.testing.assert_allclose(second, first, atol=1e-4 * np.ptp(problem.results().y.dropna()))
