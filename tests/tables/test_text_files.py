"""Fences and quotes: no row is lost without a word, and no sound file is refused."""

import pytest

LINE = "suggest t.csv --vary x=0..9 --maximize y"
ROWS = ["note,x,y", "a,1,3", "b,2,5", "c,3,6", "d,4,4", "e,5,2"]


def with_notes(**notes):
    return "".join(notes.get(row[0], row[0]) + row[1:] + "\n" for row in ROWS)


@pytest.mark.parametrize(
    "notes",
    [
        {"b": "~~~ cloudy", "d": "~~~"},
        {"a": "```", "c": "```"},
        {"b": '"cloudy\nafter 1, 2, or 3 hours"'},
        {"b": f'"{"long " * 28_000}"'},
    ],
    ids=["tildes", "backticks", "two lines", "140,000 characters"],
)
@pytest.mark.parametrize("fence", ["", "~~~"])
def test_a_note_changes_nothing(shell, notes, fence):
    said = shell(LINE, t=f"{fence}\n{with_notes(**notes)}{fence}\n")
    assert "5 measured" in said.err
    assert said.records == shell(LINE, t=with_notes()).records


def test_what_follows_a_fence_is_named(shell):
    said = shell(LINE, t=f"Here it is, at last:\n```csv\n{with_notes()}```\nf,6,1\n")
    assert ("5 measured" in said.err, "what follows the fence in line 9" in said.err) == (
        True,
        True,
    )


def test_quotes_that_swallow_rows_are_named(shell):
    assert "runs from line 3 to line 5" in shell(LINE, t=with_notes(b='"b', d='3"')).err
    for notes in ({"b": '"', "d": '"'}, {"b": '"b', "d": '"d"'}):
        assert "line 3 seems to have an unclosed quote" in shell(LINE, t=with_notes(**notes)).err
