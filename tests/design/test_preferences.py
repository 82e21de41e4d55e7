"""Importance and desirability, in a campaign."""

import pickle

import numpy as np
import pandas as pd
import pytest
from fastehvi_rs.design import Campaign

LINE = pd.DataFrame({"x": np.linspace(0, 1, 6)}).eval("a = x").eval("b = 1 - x")


def suggested(**options):
    campaign = Campaign(vary={"x": (0, 1)}, maximize=["a", "b"], **options)
    campaign.tell(LINE)
    return pickle.loads(pickle.dumps(campaign)).ask(2).x


def test_importance_draws_suggestions_to_one_end():
    assert (suggested(importance={"a": 3}) > 0.6).all()
    assert (suggested(importance={"b": 3}) < 0.4).all()


def test_nothing_is_sought_where_a_desirability_is_flat():
    assert (suggested(desirability={"a": "0:0,0.35:1,1:1"}) < 0.4).all()


def test_a_curve_that_runs_the_wrong_way_is_named():
    with pytest.raises(ValueError, match="desirability of 'b' runs the wrong way"):
        suggested(desirability={"b": "0:1,1:0"})


def test_the_report_orders_the_front_by_preferences(shell):
    line = "suggest t.csv --vary x=0..1 --maximize a,b --ref a=0 --ref b=0 --importance a=4"
    assert shell(f"{line} --report r.html", t=LINE.to_csv(index=False)).status == 0
    with open("r.html", encoding="utf-8") as page:
        assert "overall desirability" in (html := page.read())
    assert "<tr><td>A</td><td>0.8</td>" in html  # a⁴ (1 − a) is greatest at 0.8.
