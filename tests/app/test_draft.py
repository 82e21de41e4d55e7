"""The set-up's entries, and the campaign file that they make."""

import tomllib
from pathlib import Path

import pytest
from fastehvi_rs._app.draft import Draft, Entry, plan_of
from fastehvi_rs._app.setup.merge import Merge
from fastehvi_rs._lab import read_campaign_file

FILE = Path("campaign.toml")
STORED = sorted((Path(__file__).parents[1] / "stored").rglob("*.toml"))


@pytest.mark.parametrize("path", STORED, ids=lambda path: path.parent.name)
def test_the_entries_say_all_that_a_stored_file_does(path):
    draft = Draft.of(FILE, content := path.read_bytes())
    given = read_campaign_file(FILE, content).given
    for key, value in plan_of(draft.entries).given.items():
        assert value == given[key] or ",".join(value) == ",".join(given[key]), key
    assert {entry.key for entry in draft.entries} == {
        key for key in given if given[key] not in ((), {})
    }


def test_a_section_with_odd_levels_survives_a_change_beside_it(shell):
    content = b'maximize = "y"\n\n[vary]\nsolvent = ["1,4-dioxane", "a, b"]\nx = "0..1"\n'
    draft = Draft.of(FILE, content)
    draft.entries += [Entry("vary", "z", "1..2"), Entry("seed", text="3")]
    spec = read_campaign_file(FILE, draft.checked(None).content).campaign
    assert (spec.seed, list(spec.vary)) == (3, ["solvent", "x", "z"])
    assert spec.vary["solvent"].values == ("1,4-dioxane", "a, b")


def test_a_decimal_point_is_no_blank(shell):
    draft = Draft.of(FILE, b'vary = ["x=0..1"]\nmaximize = ["y"]\n')
    draft.entries += [Entry("decimal", text="."), Entry("vary", text="..")]
    assert tomllib.loads(draft.checked(None).content.decode())["decimal"] == "."


def test_each_fault_is_found_at_its_entry(shell):
    draft = Draft.of(FILE, None)
    draft.entries[:] = [
        Entry("vary", "x", "0..1"),
        Entry("vary", "z", "0.5.."),
        Entry("forbid", text="x>"),
        Entry("formula", "cost", "2*q"),
        Entry("constraint", text="x<=0.5"),
    ]
    faults = draft.checked(None).faults
    assert sorted(faults) == [1, 2, 3]
    assert "highest value" in faults[1]


def merged(newer, keeps_own=True):
    draft = Draft.of(FILE, b'vary = ["x=0..1", "z=0..1"]\nmaximize = ["y"]\nseed = 1\nn = 4\n')
    draft.entries[:] = [*draft.under("vary", "maximize"), Entry("n", text="6")]
    draft.entries[0].text = "0..2"
    draft.entries.append(Entry("constraint", text="x+z<=2"))
    merge = Merge(draft, Draft.of(FILE, newer))
    return tomllib.loads(merge.draft(keeps_own).checked(None).content.decode()), merge.clashes


@pytest.mark.parametrize("keeps_own", [True, False])
def test_changes_join_those_of_a_newer_file_item_by_item(shell, keeps_own):
    newer = b'vary = ["x=0..1", "z=0..3"]\nminimize = ["y"]\nseed = 2\nn = 6\nconstraint = "z>=x"\n'
    saved, clashes = merged(newer, keeps_own)
    assert clashes == [(("seed", ""), None, "2")]
    assert saved.pop("seed", None) == (None if keeps_own else 2)
    rules = ["z>=x", "x+z<=2"]
    assert saved == {"vary": ["x=0..2", "z=0..3"], "minimize": ["y"], "n": 6, "constraint": rules}


@pytest.mark.parametrize("keeps_own", [True, False])
def test_two_edits_of_one_rule_clash(shell, keeps_own):
    file = b'vary = ["x=0..1"]\nmaximize = ["y"]\nconstraint = [%s]\n'
    draft = Draft.of(FILE, file % b'"gloss>=5", "haze<=2"')
    draft.under("constraint")[0].text = "gloss>=4.5"
    merge = Merge(draft, Draft.of(FILE, file % b'"haze<=3", "gloss>=5.5"'))
    assert merge.clashes == [(("constraint", "gloss>=5"), "gloss>=4.5", "gloss>=5.5")]
    rules = [entry.text for entry in merge.draft(keeps_own).under("constraint")]
    assert rules == ["haze<=3", "gloss>=4.5" if keeps_own else "gloss>=5.5"]


@pytest.mark.parametrize("newer", [None, b""])
def test_a_file_that_is_gone_or_empty_removes_nothing(shell, newer):
    saved, clashes = merged(newer)
    assert (saved["vary"], saved["maximize"], clashes) == (["x=0..2", "z=0..1"], ["y"], [])
