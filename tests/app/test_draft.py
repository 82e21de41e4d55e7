"""The set-up's entries, and the campaign file that they make."""

import tomllib
from pathlib import Path

import pytest
from fastehvi_rs._app.draft import Draft, Entry, plan_of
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


def test_changes_move_onto_a_newer_file_or_onto_none(shell):
    start = b'vary = ["x=0..1"]\nmaximize = ["y"]\n'
    draft = Draft.of(FILE, start + b"seed = 1\nn = 4\n")
    draft.entries[:] = [*draft.under("vary", "maximize"), Entry("n", text="6")]

    moved, contested = draft.moved_onto(Draft.of(FILE, start + b"seed = 2\nn = 6\nplate = 6\n"))
    assert (moved.checked(None).content, contested) == (start + b"n = 6\nplate = 6\n", ["seed"])
    alone, contested = draft.moved_onto(Draft.of(FILE, None))
    saved = tomllib.loads(alone.checked(None).content.decode())
    assert (saved["vary"], saved["maximize"], saved["n"], contested) == (["x=0..1"], ["y"], 6, [])
