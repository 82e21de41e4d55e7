"""Nothing is misread silently."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from fastehvi_rs.design import Campaign

USUAL = "--features solvent,temperature,loading --maximize yield --minimize impurity"
PLAIN = "kind,temp,yield\nA,20,31\nB,40,52\nA,60,67\nB,80,70\nA,30,\nB,50,\n"
OF_PLAIN = "suggest t.csv --features kind,temp --maximize yield -n 2"


def front(said):
    return [int(row) for row in re.findall(r"^ +(\d+) ", said.err, re.MULTILINE)]


def test_not_detected(shell):
    line = "suggest not_detected.csv --features temp --maximize yield --minimize impurity"
    said = shell(line)
    assert re.search(r"warning: .*cell C4.*--read n\.d\.=0", said.err)
    assert front(said) == [2, 3, 4]
    assert re.search(r"^ +3 .* impurity$", said.err, re.MULTILINE)  # It is marked as predicted.
    said = shell(f"{line} --read N.D.=0")
    assert (front(said), "warning: row" in said.err) == ([3], False)
    # However many they are, they do not make the yield an outcome that is known beforehand.
    many = "temp,yield,impurity\n1,1,1\n2,2,2\n3,3,nd\n4,4,nd\n5,5,-\n6,,\n"
    said = shell(f"{line} -n 9", not_detected=many)
    assert (said.column("row"), "(also C5)" in said.err, "cell C6" in said.err) == ([6], True, True)


def test_all_cells_that_need_attention_are_listed_with_a_way_out(shell):
    table = (
        PLAIN.replace("31", "<LOD").replace("52", "~90%").replace("67", "trace").replace("80", "rt")
    )
    said = shell(OF_PLAIN, t=table)
    assert re.findall(r"cell (\w+)\)", said.err) == ["B5", "C2", "C3", "C4"]
    assert "--read '<LOD=VALUE'" in said.err
    assert "empty" not in said.err
    words = "--read '<LOD=31' --read ~90%=52 --read trace=67 --read rt=80"
    assert shell(f"{OF_PLAIN} {words}").out == shell(OF_PLAIN, t=PLAIN).out
    said = shell(
        "suggest less_than.csv --features temp,time --maximize yield,ee --read '<5=running'"
    )
    assert "1 running" in said.err


def test_percentages(shell):
    line = "suggest percent.csv --features temp --maximize yield --constraint 'ee>=82%'"
    assert (
        shell(line).out == shell(line, percent=Path("percent.csv").read_text().replace("%", "")).out
    )
    line = "suggest percent_format.xlsx --features temp --maximize yield --constraint purity>=95"
    assert re.search(r"95 for 'purity' is far from every value.*99% is 0\.99", shell(line).err)
    assert front(shell(f"{line}%")) == front(shell(line.replace("95", "0.95"))) == [3]
    assert front(shell(f"{line}% more.csv", more="temp,yield,purity\n65,75%,95.5%\n")) == [8]
    assert "add its % sign" in shell(f"{line}% more.csv", more="temp,yield,purity\n65,75,96\n").err


def test_a_far_reference_is_warned_of(shell):
    assert (
        "reference value 7000 for 'yield' is far"
        in shell(f"{OF_PLAIN} --ref yield=7000", t=PLAIN).err
    )
    assert "far" not in shell(f"{OF_PLAIN} --ref yield=0", t=PLAIN).err


def test_running_rows_are_pending(shell):
    line = "suggest running.csv --features temp,time --maximize yield,ee -n 2"
    assert sorted(shell(line).column("row")) == [5, 7]
    table = "x,y\n0,0\n2,5\n5,6\n8,5\n10,0\n3.5,{}\n3.52,\n7,\n"
    line = "suggest t.csv --features x --maximize y"
    assert shell(line, t=table.format("PENDING")).column("x")[0] in (3.5, 3.52)
    assert shell(line, t=table.format("Running")).column("x") == [7]


def test_measured_designs_are_not_suggested_again(shell):
    said = shell(f"suggest results_appended.csv {USUAL} -n 26")
    designs = {tuple(record.values())[1:4] for record in said.records}
    measured = {tuple(line.split(",")[:3]) for line in Path("results.csv").read_text().split()}
    assert (len(designs), designs & measured) == (26, set())
    assert shell(f"suggest candidates.csv {USUAL} results.csv -n 26").out == said.out


@pytest.mark.parametrize(
    "table",
    [
        PLAIN + "Total,280,220\n",
        PLAIN + "Average,,55\nMax,,70\n",
        PLAIN + "Mean yield,46.67,55\n",
        PLAIN + ",,220\n",
        PLAIN.replace("A,60", "Subtotal,60,83\nA,60"),
        PLAIN.replace("yield\n", "yield\n,°C,%\n"),
        PLAIN.replace("yield\n", "yield\nstr,int,float\n-,[K],[%]\n"),
        PLAIN.replace("A,60", "kind,temp,yield\nA,60"),
    ],
    ids=range(8),
)
def test_rows_that_are_no_experiments(shell, table):
    said = shell(OF_PLAIN, t=table)
    assert "note: left out line" in said.err
    assert said.records == shell(OF_PLAIN, t=PLAIN).records


def test_the_samples_of_such_rows(shell):
    assert "659.4" not in shell(f"suggest total_row.csv {USUAL}").err.partition("features:")[2]
    assert "3 measured" in shell("suggest units_row.csv --features temp,time --maximize yield").err
    assert (
        "header seems to be missing" in shell("suggest no_header.csv --features a --maximize b").err
    )


def test_categories_that_sound_like_summaries_stay(shell):
    table = PLAIN.replace("A", "mean").replace("B", "max") + "sum,45,12\n"
    assert "5 measured" in shell(OF_PLAIN, t=table).err


def test_labels(shell):
    line = "suggest labels.csv --features substrate,ratio,temp --maximize yield"
    assert shell(line).err.count("is not a number") == 1
    assert (
        "substrate (3 categories), ratio (2 categories), temp" in shell(f"{line} --read rt=22").err
    )
    assert (
        "'1h' is not a number" in shell(OF_PLAIN, t=PLAIN.replace("A", "1h").replace("B", "2h")).err
    )


def test_spellings(shell):
    assert (
        "(2 categories)"
        in shell("suggest apostrophe.csv --features additive,temp --maximize yield").err
    )
    table = (
        PLAIN.replace("A", "éther", 1)
        .replace("A", "e\u0301ther")
        .replace("B", "5 µM", 1)
        .replace("B", "5\u00a0μM")
    )
    assert "kind (2 categories)" in shell(OF_PLAIN, t=table).err
    for twin in ("Toluene", "tolu ene", "tolune"):
        said = shell(OF_PLAIN, t=PLAIN.replace("A", twin, 1).replace("A", "toluene"))
        assert f"{twin!r} and 'toluene' count as two categories" in said.err


def test_merged_cells_hold_their_value(shell):
    said = shell("suggest merged.xlsx --features ligand,temp --maximize yield -n 2")
    assert {(record["row"], record["ligand"]) for record in said.records} == {
        ("3", "A"),
        ("5", "B"),
    }


def test_an_infinitely_bad_outcome(shell):
    said = shell(OF_PLAIN.replace("maxim", "minim"), t=PLAIN.replace("31", "Inf"))
    assert (front(said), np.isfinite(said.column("score")).all()) == ([2], True)


def test_a_misspelt_outcome_in_one_table_is_not_taken_for_candidates(shell):
    said = shell(f"{OF_PLAIN} more.csv", t=PLAIN, more="kind,temp,Yield (%)\nA,30,99\n")
    assert "rename 'Yield (%)'" in said.err


def test_tell_goes_by_the_features(shell):
    pool, results = pd.read_csv("candidates.csv"), pd.read_csv("results.csv")
    campaign = Campaign(pool, list(pool), maximize="yield", minimize="impurity")
    campaign.tell(results)
    measured = campaign.measured
    assert measured[list(results)].values.tolist() == results.values.tolist()
    assert measured[list(pool)].equals(pool.loc[measured.index])

    asked = campaign.ask(2)
    stranger = {"solvent": "hexane", "temperature": 200, "loading": 1, "yield": 99, "impurity": 0}
    campaign.tell(
        pd.DataFrame([{**stranger, **asked.iloc[1, :3], "yield": 1, "impurity": 9}, stranger])
    )
    assert campaign.pending.tolist() == [asked.index[0]]
    assert campaign.front.to_dict("records") == [stranger]
    assert "hexane" not in set(campaign.ask(99).solvent)
    with pytest.raises(ValueError, match="not those of that row"):
        campaign.tell(results.drop(columns="loading"))
    with pytest.warns(UserWarning, match="40 of these 54 rows have no outcome"):
        campaign.tell(pd.read_csv("results_appended.csv"))
