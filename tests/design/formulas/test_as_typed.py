"""Rules as people write them in a notebook: each is read as meant, or named."""

import itertools
import re

import numpy as np
import pandas as pd
import pytest
from fastehvi_rs._optimiser import Formula
from fastehvi_rs.design import Campaign
from hypothesis import given, settings
from hypothesis import strategies as st

USUAL = "suggest --vary temp=40..140 --vary time=1..10 --maximize y -n 12"
GRID = pd.DataFrame(itertools.product(range(40, 141, 20), [1, 2, 5, 10]), columns=["temp", "time"])


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("temp x time<=300", "temp * time <= 300"),
        ("2 X temp <= 30x time", "2 * temp <= 30 * time"),
        ("temp÷time<=30", "temp / time <= 30"),
        ("temp – 10*time<=50", "temp - 10 * time <= 50"),
        ("time²<=25", "time ** 2 <= 25"),
        ("temp*time^2 =< 900", "temp * time ** 2 <= 900"),
        ("Temp => 80 AND time <> 5", "temp >= 80 and time != 5"),
        ("time >= 5% * temp", "time >= 0.05 * temp"),
        ("log10(temp) >= 2", "temp >= 100"),
        ("ln(time) < 1", "time < 2.718"),
        ("100 ≥ temp ≥ 60", "60 <= temp <= 100"),
        ("time=1 or time=2", "time <= 2"),
    ],
)
@pytest.mark.filterwarnings("error")
def test_what_is_certain_is_read_as_meant(text, meant):
    chosen = Campaign(GRID, list(GRID), constraints=text, maximize="y").ask(99)
    assert sorted(chosen.index) == list(GRID.query(meant).index)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--constraint 'temp, time<=300'", "joined by and, at character 5"),
        ("--constraint 'temp time<=300'", "at character 6"),
        ("--constraint 'temp times time<=300'", "at character 6"),
        ("--constraint 'temp<=60,5'", "decimal point"),
        ("--constraint 'y>5 and temp<60'", "'y' is an objective"),
        ("--constraint 'purity>5 or temp<60'", "'purity' is no feature"),
        ("--constraint 'time=1 or 2'", "`or` takes comparisons"),
        ("--constraint 'temp and time<=3'", "`and` takes comparisons"),
        ("--constraint 'temp<=60 °C'", "leave units out"),
        ("--constraint 'time<2h'", "leave units out"),
        ("--constraint 'temp>=60 & time<3'", "write and"),
        ("--constraint 'temp>50, time<3'", "joined by and"),
        ("--constraint 'if temp>100 then time<2'", "'if' is no feature"),
        ("--constraint '60<temp>80'", "run one way"),
        ("--constraint 'tmep*time<=300'", "did you mean 'temp'"),
        ("--forbid 'temp=40-60'", "40<=temp<=60"),
        ("--forbid 'temp = 40 to 60'", "40<=temp<=60"),
        ("--forbid 'temp=40..60'", "40<=temp<=60"),
        ("--forbid 'not temp'", "`not` takes comparisons"),
        ("--vary E=0..1 --formula 'c=2E+3*time'", "may be the number 2000"),
        ("--formula c=time/0 --minimize c", "divides by 0"),
        ("--formula 'c=time*log(1-1)' --minimize c", "no finite value"),
        ("--formula c=d+time --formula d=c", "depends on itself"),
        ("--vary a=x,y --vary b=u,v --constraint a!=b", "no level in common"),
    ],
)
def test_what_is_not_is_refused(shell, flags, message):
    said = shell(f"{USUAL} {flags}")
    assert (said.status, said.out) == (1, "")
    assert message in said.err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--constraint 'tmep<=60'", "warning: 'tmep' is taken for an outcome.*mean 'temp'"),
        ("--constraint 'temperature<=60'", "warning: .*did you mean 'temp'"),
        ("--vary 'p (bar)=1..9' --constraint 'p<=6'", r"warning: .*did you mean 'p \(bar\)'"),
        ("--constraint 'mass/time<=6'", "warning: .*not all its parts are features"),
        ("--constraint 'mass*price<=6'", "warning: .*not all its parts are features"),
        ("--constraint 'time to failure>=6'", "^note: 'time to failure' is taken for an outcome"),
        ("--forbid 'temp>200'", "warning: no design .* meets 'temp>200'"),
        ("--forbid 'temp<50 and temp>100'", "warning: no design .* forbidding it changes nothing"),
        ("--forbid 'time>9 or temp>200'", "warning: no design .* alternative 2"),
        ("--vary s=0..20:5 --forbid s=7", "warning: no design within the ranges and steps"),
        ("--constraint 'temp*time<=3000'", "warning: every design .* changes nothing"),
        ("--vary C=0..200 --constraint 'temp<=60 C'", "warning: '60 C' is read as a multiple"),
    ],
)
def test_what_is_doubtful_is_named(shell, flags, message):
    said = shell(f"{USUAL} {flags}")
    assert said.status == 0
    assert re.search(message, said.err)


@pytest.mark.parametrize("flags", ["--forbid temp=60", "--constraint 'temp*time<=1390'"])
def test_a_rule_that_applies_rarely_is_not_called_idle(shell, flags):
    assert "warning" not in shell(f"{USUAL} {flags}").err


def test_an_outcome_and_a_feature_in_one_constraint(shell):
    said = shell(f"{USUAL} --constraint 'purity>5 and temp<60'")
    assert (max(said.column("temp")) < 60, "purity_mean" in said.records[0]) == (True, True)


@pytest.mark.parametrize(("high", "bound"), [(1, 0.3), (100, 30)])
def test_percentages_follow_the_range(shell, high, bound):
    said = shell(f"suggest --vary A=0..{high} --constraint 'A<=30%' --maximize y -n 12")
    assert 0.9 * bound < max(said.column("A")) <= bound
    assert f"is read as {bound}," in said.err


def test_two_slots_that_must_differ():
    vary = {"first": ["Pd", "Ni", "Cu"], "second": ["Cu", "Pd", "Fe"]}
    chosen = Campaign(vary=vary, constraints="first!=second", maximize="y").ask(20)
    expected = {pair for pair in itertools.product(*vary.values()) if pair[0] != pair[1]}
    assert set(map(tuple, chosen[list(vary)].values)) == expected


def test_a_strict_comparison_on_steps_is_the_inclusive_one_with_a_gap():
    def start(*rules):
        vary = dict.fromkeys("abc", (100, 6000, 1))
        return Campaign(vary=vary, constraints=rules, maximize="y").ask(12)

    pd.testing.assert_frame_equal(start("a<b", "c>b"), start("a+1<=b", "c>=b+1"))


def test_a_shared_part_of_a_mixture_stays_on_its_steps(shell):
    vary = " ".join(f"--vary {name}=0..10:0.5" for name in "ABC")
    for seed in range(12):
        said = shell(
            f"suggest {vary} --mixture A,B,C=10 --shared C --maximize y -n 3 --seed {seed}"
        )
        assert all(2 * value % 1 == 0 for name in "ABC" for value in said.column(name))


def test_each_part_of_a_formula_is_evaluated_once(monkeypatch):
    text = "(" * 30 + "time>1" + ")>0.5" * 30
    campaign, calls, number = (
        Campaign(GRID, list(GRID), forbid=text, maximize="y"),
        [],
        Formula._number,
    )
    monkeypatch.setattr(Formula, "_number", lambda *given: calls.append(1) or number(*given))
    assert campaign._state.store.designs.allowed().tolist() == (GRID.time <= 1).tolist()
    assert len(calls) <= 2 * 31


TERMS = st.sampled_from(["a", "b", "c", "a+b", "a-2*c", "0.1*a+0.3*b", "a*b", "a+b+c", "max(a,c)"])
RULES = st.tuples(TERMS, st.sampled_from(["<", "<=", ">", ">=", "!="]), st.integers(0, 30))


@settings(max_examples=30)
@given(st.lists(RULES, min_size=1, max_size=2), st.sampled_from([0.1, 0.5, 1]), st.booleans())
@pytest.mark.filterwarnings("ignore:.*changes nothing")
def test_every_suggestion_obeys_every_rule_as_printed(rules, step, forbids):
    from fractions import Fraction

    texts = [f"{left}{sign}{number / 10}" for left, sign, number in rules]
    vary = {"a": (0, 3, step), "b": (0.5, 2, 0.25), "c": (0, 2)}
    try:
        campaign = Campaign(
            vary=vary, **{"forbid" if forbids else "constraints": texts}, maximize="y"
        )
    except ValueError as error:
        if re.search("no design|leave no room", str(error)):
            return
        raise
    for _ in range(2):
        chosen = campaign.ask(3)
        for row in chosen[list(vary)].to_dict("records"):
            exact = {"F": Fraction, **{name: Fraction(repr(value)) for name, value in row.items()}}
            for text in texts:
                assert eval(re.sub(r"\d+\.\d+", r"F('\g<0>')", text), exact) != forbids
        campaign.tell(chosen.assign(y=np.sin(chosen.a) + chosen.b * chosen.c))
