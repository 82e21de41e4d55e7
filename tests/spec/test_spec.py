"""Flags, campaign files and keywords are three ways to the same spec."""

import inspect
import pickle
from dataclasses import FrozenInstanceError, fields
from pathlib import Path

import pytest
from fastehvi_rs._lab.campaign_file import campaign_file_content, read_campaign_file
from fastehvi_rs._spec import OPTIONS, CampaignSpec, Levels, Plan, Range
from fastehvi_rs.design import Campaign, replay
from hypothesis import given
from hypothesis import strategies as st

NAMES = st.text("abTt =,\"'\\#é[.\x7f", min_size=1, max_size=5) | st.sampled_from(list(OPTIONS))
NUMBERS = st.floats(-1e9, 1e9) | st.integers(-9, 9)
AMOUNTS = NUMBERS | NUMBERS.map("{}%".format)
RANGES = st.tuples(st.floats(0.1, 1), st.floats(2, 1e20), st.sampled_from(["log", 0.1, 1]))
LEVELS = st.lists(NAMES | NUMBERS | st.booleans() | st.just("1..2"), min_size=1, max_size=4)


def by_name(values):
    return st.dictionaries(NAMES, values, min_size=1, max_size=3)


DATA = {
    "vary": by_name(RANGES | LEVELS | st.just("1,2,50:log")),
    "minimize": st.lists(NAMES),
    "target": by_name(AMOUNTS | st.tuples(AMOUNTS, AMOUNTS)),
    "limits": by_name(st.tuples(AMOUNTS | st.none(), AMOUNTS | st.none())),
    "mixture": by_name(AMOUNTS),
    "constraint": st.lists(NAMES | by_name(st.tuples(AMOUNTS, st.none()))),
    "formula": by_name(NAMES),
    "importance": by_name(st.floats(0.1, 9)),
    "desirability": by_name(st.dictionaries(NUMBERS, NUMBERS, min_size=2, max_size=3)),
    "given": by_name(NAMES | AMOUNTS | st.booleans()),
    "read": by_name(NUMBERS | st.just("failed")),
    "proxy": by_name(NAMES | st.lists(NAMES, min_size=1, max_size=2)),
    "fidelity": by_name(NAMES | NUMBERS),
    "run-cost": by_name(st.floats(0.1, 9) | st.just("2*(a=b)")) | st.sampled_from([3, "2*(a=b)"]),
    "budget": st.floats(0.1, 1e9),
    "block": NAMES.map(str.strip).filter(bool),
    "plate": st.sampled_from([6, 384]),
    "shared": st.lists(NAMES) | by_name(st.sampled_from([1, 2, "row"])),
    "only-if": by_name(NAMES),
    "assume": by_name(NAMES | AMOUNTS),
    "tolerance": by_name(st.floats(0.1, 9) | st.just("5%")),
    "sheet": st.lists(NAMES),
    "seed": st.integers(0, 2**62),
    "exact": st.booleans(),
    "id": NAMES,
}


@given(st.fixed_dictionaries({}, optional=DATA))
def test_a_plan_survives_saving_and_loading(tmp_path_factory, data):
    path = tmp_path_factory.getbasetemp() / "plan.toml"
    plan = Plan.of((key, OPTIONS[key].kind.read(key, value)) for key, value in data.items())
    path.write_bytes(campaign_file_content(plan, path.parent))
    loaded = read_campaign_file(path)
    assert (loaded.campaign, loaded.folder) == (plan.campaign, plan.folder)
    assert repr(loaded.campaign) == repr(plan.campaign)  # It shows the % signs and the types.
    keywords = pickle.loads(pickle.dumps(plan.campaign.keywords()))
    assert CampaignSpec.from_keywords(**keywords) == plan.campaign


def test_the_keywords_are_the_fields_and_are_documented():
    keywords = set(inspect.signature(Campaign).parameters) - {"pool"}
    assert keywords == {field.name for field in fields(CampaignSpec)}
    assert all(f"    {name}: " in Campaign.__doc__ for name in keywords)


def test_it_is_frozen():
    vary = {"x": [1, 2], "y": (1, 2)}
    spec = CampaignSpec.from_keywords(vary=vary)
    vary["x"].append(3)
    assert spec.vary == {"x": Levels((1, 2)), "y": Range(1, 2)}
    with pytest.raises(FrozenInstanceError):
        spec.seed = 1
    with pytest.raises(TypeError):
        spec.vary["z"] = Range(0, 1)


@pytest.fixture
def suggest(shell):
    def suggest(text, flags="", **tables):
        Path("c.toml").write_text(f'maximize = "y"\n{text}', "utf-8")
        return shell(f"suggest c.toml -n 9 {flags}", **tables)

    return suggest


@pytest.mark.parametrize(("first", "second"), [("t", "T"), ("Co", "CO"), ("mass", "Mass")])
def test_names_that_differ_in_case_both_stay(suggest, first, second):
    text = f'vary = {{ {first} = "1..10", {second} = "40..140" }}'
    said = suggest(text, f"--vary {second}=60..80")
    assert max(said.column(first)) <= 10 < 60 <= min(said.column(second))
    assert f"no column {first!r}" in suggest(text, "t.csv", t=f"{second},y\n50,1\n").err
    said = suggest(
        text, "t.csv u.csv", t=f"{second},{first},y\n50,2,1\n", u=f"{first},{second},y\n3,60,2\n"
    )
    assert ("2 measured" in said.err, "warning" in said.err) == (True, False)


def test_a_flag_in_another_case_says_what_it_replaces(suggest):
    said = suggest('vary = { temp = "1..10", Co = "0..1" }', "--vary Temp=60..80 --vary CO=2..3")
    assert list(said.records[0])[1:4] == ["temp", "Co", "CO"]
    assert (min(said.column("temp")) >= 60, "'Temp' is taken for 'temp'" in said.err) == (
        True,
        True,
    )


@pytest.mark.parametrize(
    "line", ['forbid = "T>50"', "n = 4", 'minimize = ["a", "b"]', "exact = true"]
)
def test_an_option_below_a_section_is_refused(suggest, line):
    assert "stands below [vary]" in suggest(f'[vary]\nT = "40..140"\n{line}').err


def test_a_feature_may_be_named_like_an_option(suggest):
    assert set(suggest('[vary]\nn = "1..2:1"\nbatch = ["a", "b"]').column("batch", str)) == {
        "a",
        "b",
    }


def test_a_list_that_may_be_a_range_gets_a_note(suggest):
    said = suggest("vary = { T = [40, 140, 5] }")
    assert sorted(said.column("T")) == [5, 40, 140]
    assert 'read as 3 levels; for a range, write "40..140:5"' in said.err


@pytest.mark.parametrize(
    ("text", "levels"),
    [
        ('["N", "N-Me"]', {"N", "N-Me"}),
        ('["1..2", "3..4"]', {"1..2", "3..4"}),
        ("[true, false]", {"true", "false"}),
        ("""['5" pipe, x', "a:log"]""", {'5" pipe, x', "a:log"}),
    ],
)
def test_each_item_of_a_list_is_one_level(suggest, shell, text, levels):
    assert set(suggest(f"vary.k = {text}", "--save d.toml").column("k", str)) == levels
    assert set(shell("suggest d.toml").column("k", str)) == levels


@pytest.mark.parametrize("path", [r"data\round{n}.csv", r"C:\lab\x.csv", r"data\new.csv"])
def test_a_backslash_in_a_path_is_explained(suggest, path):
    said = suggest(f'vary = "x=0..1"\noutput = "{path}"')
    assert (said.status, "backslash" in said.err) == (1, True)


@pytest.mark.parametrize("line", ["{}a = 1", "[{}a]", "vary = {{ {}a = 1 }}"])
def test_a_key_of_many_parts_is_refused_before_it_is_parsed(suggest, line):
    assert "a key may have 50 parts" in suggest(line.format("a." * 100_000)).err


def test_a_formula_that_others_use_can_be_replaced(suggest):
    said = suggest('vary = "A=1..9:1"\nformula = { c = "2*A", d = "c+1" }', "--formula c=3*A")
    assert said.column("d") == [3 * a + 1 for a in said.column("A")]


def test_replay_has_the_typed_keywords_of_a_campaign():
    ours, theirs = (inspect.signature(function).parameters for function in (replay, Campaign))
    for name in theirs.keys() - {"pool", "features", "initial"}:
        assert ours[name].default == theirs[name].default
        assert ours[name].annotation is not inspect.Parameter.empty
