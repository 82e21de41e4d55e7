"""Rounds that are laid out on a plate."""

import pickle
from itertools import product
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from fastehvi_rs.design import Campaign

pytestmark = pytest.mark.filterwarnings("error", "ignore::fastehvi_rs.design.Notice")

VARY = {
    "ligand": list("LMNOPQ"),
    "base": ["K", "Na", "Cs"],
    "temp": (40, 120, 10),
    "eq": (1, 3, 0.25),
}
POOL = pd.DataFrame(
    product(VARY["ligand"], VARY["base"], range(40, 121, 10), np.arange(1, 3.1, 0.25)),
    columns=list(VARY),
)


def run(designs):
    best = np.where(designs.ligand.isin(["L", "M"]), 50, 110)
    loss = (
        (designs.temp - best) ** 2 / 100 + 9 * (designs["eq"] - 2) ** 2 + 5 * (designs.base == "K")
    )
    return designs[list(VARY)].assign(y=90 - loss)


def campaign_of(is_pool, told, **options):
    where = {"pool": POOL, "features": list(VARY)} if is_pool else {"vary": VARY}
    campaign = Campaign(**where, maximize="y", **options)
    campaign.tell(run(POOL.sample(told, random_state=0)))
    return pickle.loads(pickle.dumps(campaign))


@pytest.mark.parametrize("told", [0, 40])
@pytest.mark.parametrize("is_pool", [False, True])
@pytest.mark.parametrize(
    ("shared", "count"),
    [
        ({}, 10),
        ({"temp": 2}, None),
        ({"ligand": "row", "temp": 2}, None),
        ({"base": "column"}, 10),
        ({"ligand": "row", "base": "column", "temp": 1}, 15),
    ],
)
def test_the_layout_is_met(shared, count, is_pool, told):
    chosen = campaign_of(is_pool, told, plate=24, shared=shared, forbid="ligand=Q and eq>2.5").ask(
        count
    )
    assert len(chosen) == chosen.well.nunique() == (count or 24)
    assert chosen.well.str.fullmatch("[A-D][1-6]").all()
    assert not chosen.duplicated(list(VARY)).any()
    assert chosen.query("ligand == 'Q' and `eq` > 2.5").empty
    lines = {"row": chosen.well.str[0], "column": chosen.well.str[1:]}
    for name, way in shared.items():
        if way in lines:
            assert (chosen.groupby(lines[way])[name].nunique() == 1).all()
        else:
            assert chosen[name].nunique() <= way
            assert told or chosen[name].nunique() == way


def test_two_temperatures_serve_both_kinds_of_ligand():
    chosen = campaign_of(False, 60, plate=24, shared={"temp": 2}).ask()
    low, high = sorted(set(chosen.temp))
    assert (low <= 70, high >= 100) == (True, True)


def test_wells_are_random_but_follow_the_seed():
    def wells(seed):
        return (
            campaign_of(False, 0, plate=96, shared={"ligand": "row"}, seed=seed)
            .ask(24)
            .well.tolist()
        )

    assert wells(0) == wells(0) != wells(1)
    assert len({well[0] for well in wells(0)}) == 2
    assert [int(well[1:]) for well in wells(0)[:12]] != list(range(1, 13))


def test_wells_that_no_design_fits_stay_empty():
    vary = {"ligand": ["L", "M"], "base": ["K", "Na"]}
    campaign = Campaign(vary=vary, maximize="y", plate=6, shared={"ligand": "row"})
    assert len(campaign.ask()) == 4
    assert "2 wells stay empty" in str(campaign.notices[-1])


def test_costs_on_a_plate():
    options = {"proxy": {"y": "quick"}, "run_cost": {"y": 10, "quick": 1}}
    campaign = campaign_of(False, 0, plate=12, shared={"ligand": "row"}, **options)
    first = campaign.ask()
    results = run(first).assign(quick=lambda t: t.y / 10)
    campaign.tell(results.assign(y=results.y.where(first.measure.str.contains("y"))))
    chosen = campaign.ask(budget=30)
    new = chosen[~chosen.index.isin(first.index)]
    assert (chosen.well != "").tolist() == chosen.index.isin(new.index).tolist()
    assert (new.groupby(new.well.str[0]).ligand.nunique() == 1).all()
    assert chosen.run_cost.sum() <= 30


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"plate": 100}, "one of 6, 12, 24, 48, 96, 384"),
        ({"shared": {"ligand": "row"}}, "shared by row, so there must be a plate"),
        ({"shared": {"temp": 0}}, "the most values that it may have, or row, or column"),
        ({"plate": 6}, "a plate has 6 wells, so a round cannot have 7 runs"),
        (
            {"plate": 96, "mixture": {("A", "B"): 1}, "shared": {"A": "row", "B": "column"}},
            "cannot keep their sum",
        ),
    ],
)
def test_a_layout_that_cannot_be_met(options, message):
    with pytest.raises(ValueError, match=message):
        Campaign(vary=VARY, maximize="y", **options).ask(7)


def test_the_sheet_and_the_report_have_a_map(shell):
    flags = "--vary ligand=L,M,N --vary temp=40..120:10 --vary eq=1..3 --maximize y --plate 12"
    saved = "--output r{n}.xlsx --report r.html --save c.toml"
    said = shell(f"suggest {flags} --shared Ligand=row --shared temp=2 {saved}")
    sheet, book = pd.read_excel("r1.xlsx"), openpyxl.load_workbook("r1.xlsx")
    assert sheet.well.tolist() == [f"{row}{k}" for row in "ABC" for k in range(1, 5)]
    assert sorted(said.column("well", str)) == sheet.well.tolist()
    run = sheet.set_index("well").loc["B3"]
    assert book["plate map"]["D3"].value == f"{run.ligand}\n{run.temp}\n{run['eq']:g}"
    assert "The plate" in Path("r.html").read_text()
    for row, value in enumerate(sheet["eq"], 2):
        book.worksheets[0].cell(row, 1 + list(sheet).index("y"), value)
    book.save("r1.xlsx")
    said = shell("suggest c.toml --shared temp=1")
    assert "12 measured" in said.err
    assert "read the sheet" not in said.err
    assert (len(set(said.column("temp"))), len(said.records)) == (1, 12)
    assert [name for name in pd.read_excel("r2.xlsx") if "well" in name] == ["well"]


def test_a_pools_row_is_not_filled_with_the_same_experiment():
    pool = pd.DataFrame(product("abcdef", (0, 1), "pqr"), columns=["l", "a", "k"])
    options = {"only_if": {"k": "a>0"}, "plate": 24, "shared": {"l": "row"}}
    wells = Campaign(pool, ["l", "a", "k"], maximize="y", **options).ask()
    assert len(wells) == len(wells.drop_duplicates(["l", "a", "k"])) == 4 * 4
