"""A feature that is added in the middle of a campaign."""

import pickle

import numpy as np
import pandas as pd
import pytest
from fastehvi_rs.design import Campaign

pytestmark = pytest.mark.filterwarnings("error", "ignore::fastehvi_rs.design.Notice")

VARY = {"a": (0, 1), "b": (0, 1), "inhibitor": (0, 3, 0.25)}


def life(table):
    inhibitor = table.get("inhibitor", 0)
    return (
        80 - 40 * (table.a - 0.6) ** 2 - 30 * (table.b - 0.4) ** 2 + 4 * inhibitor * (3 - inhibitor)
    )


def test_a_new_ingredient_is_explored():
    old = pd.DataFrame(np.random.default_rng(0).random((24, 2)), columns=["a", "b"])
    campaign = Campaign(vary=VARY, maximize="life", assume={"inhibitor": 0})
    campaign.tell(old.assign(life=life(old)))
    assert "24 rows have no 'inhibitor', so it is assumed to be 0" in str(campaign.notices[0])
    assert campaign.predict(old[:1]).inhibitor.item() == 0
    campaign = pickle.loads(pickle.dumps(campaign))
    first = campaign.ask(8)
    assert (first.inhibitor > 0).sum() >= 6
    campaign.tell(first[["a", "b"]].assign(life=life(first)))  # Its labels tell the rest.
    assert campaign.measured.inhibitor[24:].tolist() == first.inhibitor.tolist()
    assert campaign.recommend(1).inhibitor.item() == pytest.approx(1.5, abs=0.5)


@pytest.mark.parametrize(
    ("values", "assumed"), [("0..3:1", "0"), ("none,ZnP,CeN", "none"), ("1,2,3", "1")]
)
def test_earlier_rounds_need_not_have_the_column(shell, values, assumed):
    shell("suggest --vary a=0..1 --maximize y -n 4 --output r{n}.csv --save c.toml")
    pd.read_csv("r1.csv").eval("y = a").to_csv("r1.csv", index=False)
    flags = f"c.toml --vary new={values}"
    assert "no column 'new'" in shell(f"suggest {flags}").err
    said = shell(f"suggest {flags} --assume new={assumed}")
    assert f"4 rows have no 'new', so it is assumed to be {assumed} there" in said.err
    sheet = pd.read_csv("r2.csv", dtype={"new": str}, keep_default_na=False)
    assert set(sheet.new) - {assumed}
    sheet.eval("y = a").to_csv("r2.csv", index=False)
    said = shell(f"predict {flags} --assume new={assumed} --at a=0.5")
    assert said.column("new", str) == [assumed]


def test_a_pool_with_gaps(shell):
    table = "a,new,y\n1,,1\n2,,2\n3,,\n3,5,\n"
    said = shell("suggest t.csv --features a,new --maximize y --assume new=0 -n 2", t=table)
    assert sorted(said.column("new")) == [0, 5]
    pool = pd.read_csv("t.csv")
    campaign = Campaign(pool, ["a", "new"], maximize="y", assume={"new": 0})
    assert sorted(campaign.ask(4).new) == [0, 0, 0, 5]
    with pytest.raises(ValueError, match="'new' is listed as assumed, but not as a feature"):
        Campaign(pool, "a", maximize="y", assume={"new": 0})


@pytest.mark.parametrize("values", ["0..3:0.25", "none,zinc"])
def test_a_feature_that_a_later_command_lacks_is_named(shell, values):
    line = "suggest --vary a=0..1 --maximize life -n 3 --output r{n}.csv"
    assert shell(f"{line} --vary inhibitor={values}").status == 0
    assert "warning: 'inhibitor' was a feature when r1.csv was written" in shell(line).err
    assert (
        "was a feature" not in shell(f"{line} --vary inhibitor={values} --assume inhibitor=0").err
    )
