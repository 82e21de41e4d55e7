"""`--at`, `--earlier`, `--descriptors` and `--given` are read as the results are."""

import unicodedata
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from fastehvi_rs.design import Campaign

WATER = "--vary water=0..60 --maximize y"
LIGANDS = "predict ligands_run.csv --vary ligand=A,B,C,D --maximize y --at ligand=C"
TWO_LOTS = [
    ("1.1", "1.10"),
    ("1.10", "1.1"),
    ("007", "7"),
    ("7", "007"),
    ("1" * 20, "1" * 19 + "2"),
]


def lots(poor, good):
    """The lot `poor` yields 10 + temp / 10, and `good` 70 more."""
    return (
        Path("lots.csv")
        .read_text()
        .replace("1.10,", "good,")
        .replace("1.1,", f"{poor},")
        .replace("good", good)
    )


@pytest.mark.parametrize(("poor", "good"), TWO_LOTS)
def test_the_exact_spelling_of_a_level_wins(shell, poor, good):
    line = "predict t.csv --features lot,temp --categorical lot --maximize y"
    tables = {"t": lots(poor, good), "d": f"lot,temp\n{poor},50\n{good},50\n"}
    typed = shell(f"{line} --at lot={poor},temp=50 --at lot={good},temp=50", **tables)
    assert typed.column("y_mean") == pytest.approx([15, 85], abs=1)
    assert shell(f"{line} --at d.csv").out == typed.out
    for lot, best in [(poor, 18), (good, 88)]:
        said = shell(
            f"recommend t.csv --features temp --categorical lot --given lot={lot} --maximize y"
        )
        assert set(said.column("lot", str)) == {lot}
        assert said.column("y_mean")[0] == pytest.approx(best, abs=3.5)


@pytest.mark.parametrize(("poor", "good"), TWO_LOTS)
def test_levels_that_spell_one_number_stay_apart_in_knowledge(shell, poor, good):
    line = f"suggest --vary lot={poor},{good} --categorical lot --vary temp=20..80 --maximize y"
    assert shell(f"{line} --earlier t.csv", t=lots(poor, good)).column("lot", str) == [good]
    described = f"{line} --descriptors lot=d.csv"
    assert shell(described, d=f"lot,size\n{poor},1\n{good},2\n").status == 0
    assert f"no row for '{good}'" in shell(described, d=f"lot,size\n{poor},1\nother,2\n").err


def test_another_spelling_counts_if_it_can_only_mean_one_level(shell):
    line = "predict t.csv --features lot,temp --categorical lot --maximize y --at lot=1.100,temp=50"
    assert shell(line, t=lots("1.1", "2")).column("y_mean") == pytest.approx([15], abs=1)
    assert "may be any of '1.1', '1.10'" in shell(line, t=lots("1.1", "1.10")).err
    campaign = Campaign(vary={"lot": ["1", "b"]}, maximize="y")
    campaign.tell(pd.DataFrame({"lot": ["1", "b"] * 2, "y": [1, 9, 1.1, 9.1]}))
    assert campaign.predict(pd.DataFrame({"lot": [1.0]})).y_mean.item() < 2


def test_a_workbooks_percentages_take_the_campaigns_scale(shell):
    said = shell(f"predict percent_water.csv {WATER} --at percent_at.xlsx")
    assert (said.column("water"), said.column("y_mean")) == ([40], pytest.approx([90], abs=1))
    from_text = shell(f"suggest {WATER} --earlier percent_water.csv").column("water")
    assert from_text == pytest.approx([40], abs=1)
    assert shell(f"suggest {WATER} --earlier percent_earlier.xlsx").column("water") == from_text
    said = shell("suggest --vary water=0..0.6 --maximize y --earlier percent_earlier.xlsx --seed 0")
    assert said.column("water") == pytest.approx([0.4], abs=0.01)


def test_percent_signs_take_the_scale_of_a_campaign_in_a_workbook(shell):
    line = "predict percent_earlier.xlsx --vary water=0..0.6 --maximize y"
    said = shell(f"{line} --at d.csv --at water=40%", d="water\n40%\n")
    assert said.column("y_mean") == pytest.approx([90, 90], abs=1)
    assert "(cell A2): '40' may be a percentage" in shell(f"{line} --at d.csv", d="water\n40\n").err
    assert "write 0.6" in shell(f"suggest percent_earlier.xlsx {WATER}").err
    assert (
        shell("suggest percent_earlier.xlsx --vary water=0..0.6 --maximize y --save a.toml").status
        == 0
    )
    assert shell(f"suggest {WATER} --earlier a.toml").column("water") == pytest.approx([40], abs=1)


def test_descriptors_have_the_marks_and_words_of_any_table(shell):
    said = shell(f"{LIGANDS} --descriptors ligand=ligands.tsv")
    assert (said.status, "(cell B2): '1,234' may or may not separate" in said.err) == (1, True)
    plain = "ligand,dipole,cone\nA,1.234,118\nB,2,132\nC,3.125,145\nD,4,170\n"
    expected = shell(f"{LIGANDS} --descriptors ligand=d.csv", d=plain).records
    assert shell(f"{LIGANDS} --descriptors ligand=ligands.tsv --decimal ,").records == expected
    worded = plain.replace("B,2", "B,medium").replace("\n", "\n,D,°\n", 1)
    assert (
        shell(f"{LIGANDS} --descriptors ligand=d.csv --read medium=2", d=worded).records == expected
    )
    assert (
        "'medium' is no number, so it counts as a gap"
        in shell(f"{LIGANDS} --descriptors ligand=d.csv").err
    )


def test_designs_have_the_words_and_spellings_of_the_results(shell):
    rows = "".join(f"{base},{x},{x + 5 * len(base)}\n" for base in ("été", "K") for x in range(4))
    line = "predict t.csv --vary base=été,K --vary x=0..3 --maximize y --read trace=0.5"
    expected = shell(f"{line} --at base=été,x=0.5", t=f"base,x,y\n{rows}").records
    decomposed = unicodedata.normalize("NFD", "été")
    assert shell(f"{line} --at d.csv", d=f"base,x\n{decomposed},trace\n").records == expected
    assert shell(f"{line} --at base={decomposed},x=trace").records == expected
    assert shell(f"{line} --at base=été,x=0,5").records == expected
    said = shell(f"{line} --at d.csv", d="base,x\nK,1\n\nLi,2\n")
    assert "d.csv, row 4, column 'base' (cell A4): 'Li' is a category that no" in said.err


def test_a_last_design_may_be_the_sum_of_the_others(shell):
    designs = "a,b\n0.1,0.1\n0.2,0.1\n0.1,0.2\n0.2,0.2\n0.1,0.3\n0.7,0.9\n"
    said = shell("predict rough.csv --vary a=0..1 --vary b=0..1 --maximize y --at d.csv", d=designs)
    assert said.column("a") == [0.1, 0.2, 0.1, 0.2, 0.1, 0.7]


def test_a_given_number_has_the_campaigns_marks_and_words(shell):
    line = "suggest two_at_fifty.csv --vary x=1..10:1 --maximize y"
    expected = shell(f"{line} --given RH=50.5").records
    assert shell(f"{line} --given RH=50,5").records == expected
    assert shell(f"{line} --given RH=usual --read usual=50.5").records == expected
    asked = "predict two_at_fifty.csv --vary x=1..10:1 --maximize y --given RH=50 --at d.csv"
    assert shell(asked, d="x,RH\n3,\n4,45\n").column("RH") == [50, 45]


def test_a_known_outcome_of_a_design_is_read_too(shell):
    book = openpyxl.Workbook()
    for row in [["x", "price"], [2.5, 7]]:
        book.active.append(row)
    book.save("d.xlsx")
    line = "predict t.csv --features x --maximize y --minimize price --known price --at d.xlsx"
    assert shell(line, t="x,price,y\n1,1,3\n2,2,4\n3,3,5\n4,4,\n").column("price_mean") == [7]


def test_a_typed_percentage_takes_the_scale_of_plain_fractions(shell):
    table = "x,h,y\n" + "".join(f"{x},{h},{10 * x * h}\n" for x in range(1, 5) for h in (0.4, 0.6))
    line = "t.csv --vary x=1..5 --maximize y"
    assert shell(f"suggest {line} --given h=50%", t=table).column("h") == [0.5]
    said = shell(f"predict {line} --vary h=0..1 --at x=2,h=50% --at d.csv", d="x,h\n2,50%\n")
    assert said.column("h") == [0.5, 0.5]
    assert (
        "the given value 50 for 'h' is far from every" in shell(f"suggest {line} --given h=50").err
    )
