"""The report's profiler, in a real browser."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from fastehvi_rs.design import Campaign
from sklearn.linear_model import BayesianRidge

pytestmark = pytest.mark.filterwarnings("ignore:.*far from what the other rows predict")
LEVELS = ["</script>", "<!--", "a&b", "plain"]


@pytest.fixture
def opened(browser, tmp_path):
    problems = []

    def opened(campaign, **options):
        (path := tmp_path / "report.html").write_text(campaign.report(), "utf-8")
        page = browser.new_page(**options)
        page.on("pageerror", problems.append)
        page.on("console", lambda message: problems.append(message.text))
        page.goto(path.as_uri())
        return page

    yield opened
    assert not problems


def outcomes(t):
    size = t.ligand.map(dict(zip(LEVELS, range(4), strict=True))).astype(float)
    return t.assign(
        y=100 - (t.temp - 80) ** 2 / 30 - 5 * size + np.log(t.time) - t.humidity / 10,
        tail=np.exp(t.A / 9 + size),
        stable=np.where(t.temp < 100, "yes", "no"),
    )


@pytest.fixture(scope="module")
def campaign():
    """With every kind of feature, warp and outcome."""
    options = {
        "vary": {
            "temp": (40, 120, 5),
            "time": (0.1, 10, "log"),
            "ligand": LEVELS,
            "eq": [0, 1, 10, 100, 1000],
        },
        "mixture": {("A", "B", "C"): 100},
        "given": {"humidity": 50, "lot": "new"},
        "maximize": "y",
        "minimize": ["tail", "price"],
        "formula": "price=2*A+sqrt(B)+5*(ligand=plain)",
        "constraints": "stable=yes",
        "forbid": "ligand=plain and temp>110",
        "limits": {"y": (None, 100)},
        "descriptors": {"ligand": pd.DataFrame({"size": range(4)}, LEVELS)},
    }
    rng, designs = np.random.default_rng(0), Campaign(**options).ask(60).iloc[:, :9]
    runs = outcomes(designs.assign(humidity=rng.uniform(30, 70, 60), lot=["old", "new"] * 30))
    campaign = Campaign(**options, earlier=runs[40:], noise={"y": 0.5})
    campaign.tell(runs[:25])
    campaign.tell(runs[25:40])
    return campaign


def settings(page, campaign):
    names = list(campaign.measured)[:9]
    fields = [page.locator(f"#feature-{j}") for j in range(len(names))]
    cells = [f.evaluate("f => f.selectedOptions?.[0].text ?? f.valueAsNumber") for f in fields]
    return pd.DataFrame([cells], columns=names)


def test_the_page_predicts_what_the_campaign_does(opened, campaign):
    assert campaign._state.snapshot().optimiser.models[0].warp.line is not None
    page = opened(campaign)
    for name, value in [
        ("temp", "63"),
        ("time", "0.37"),
        ("eq", "0"),
        ("A", "71"),
        ("humidity", "61"),
    ]:
        page.get_by_role("spinbutton", name=name, exact=True).fill(value)
        page.keyboard.press("Enter")
        page.get_by_label("ligand", exact=True).select_option(label=LEVELS[len(name) % 4])
        design = settings(page, campaign)
        assert design[name].item() == float(value)
        assert design[["A", "B", "C"]].sum(axis=1).item() == pytest.approx(100)
        expected = campaign.predict(design, interval=0.8).iloc[0]
        shown = page.locator("[data-outcome]").evaluate_all("all => all.map(e => ({...e.dataset}))")
        assert len(shown) == 4
        for numbers in shown:
            for kind in ("mean", "std", "low", "high"):
                wanted = expected[f"{numbers['outcome']}_{kind}"]
                found = float(numbers.get(kind, "nan"))
                assert found == pytest.approx(wanted, rel=1e-6, abs=1e-9, nan_ok=True)


def test_far_from_all_results_the_page_has_the_same_doubt(opened):
    campaign = Campaign(vary={"a": (0, 10), "b": (0, 10)}, maximize="y")
    runs = pd.DataFrame(np.random.default_rng(0).uniform(0, 3, (10, 2)), columns=["a", "b"])
    campaign.tell(runs.assign(y=runs.a + np.sin(runs.b)))
    page = opened(campaign)
    for name in "ab":
        page.get_by_role("spinbutton", name=name, exact=True).fill("9")
        page.keyboard.press("Enter")
    expected = campaign.predict(pd.DataFrame({"a": [9], "b": [9]})).y_std.item()
    shown = page.locator("[data-outcome]").get_attribute("data-std")
    assert float(shown) == pytest.approx(expected, rel=1e-6)


def test_the_keyboard_the_front_and_the_rules(opened, campaign):
    page = opened(campaign, viewport={"width": 360, "height": 640})
    page.get_by_label("ligand", exact=True).select_option(label="plain")
    page.get_by_role("slider", name="temp").press("End")
    assert "breaks not (ligand=plain and temp>110)" in page.inner_text("#readout")
    page.keyboard.press("Home")
    assert settings(page, campaign).temp.item() == 40
    assert "breaks" not in page.inner_text("#readout")
    page.select_option("#front-y", label="y")
    page.locator("#front .point").last.click(force=True)
    assert settings(page, campaign).time.item() in campaign.front.time.tolist()
    page.wait_for_selector("[data-drawing=false]")
    assert page.locator(".card .curve").count() == 7 * 4
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_printed_or_without_scripts_it_is_the_static_report(opened, campaign):
    printed = opened(campaign)
    printed.emulate_media(media="print")
    for page in (printed, opened(campaign, java_script_enabled=False)):
        assert not page.locator("#profiler").is_visible()
        assert "of the influence" in page.text_content("body")


def test_a_users_surrogate_gets_the_static_curves():
    campaign = Campaign(vary={"x": (0, 9)}, maximize="y", surrogate=BayesianRidge())
    campaign.tell(pd.DataFrame({"x": range(8), "y": range(8)}))
    assert "<script" not in (html := campaign.report())
    assert "of the influence" in html


def test_the_page_knows_of_proxies_fidelities_blocks_conditions_and_parts(opened):
    campaign = Campaign(
        vary={"amount": (0, 4, 1), "additive": ["A", "B"], "temp": (40, 80, 5), "mesh": [1, 2]},
        only_if={"additive": "amount>0"},
        fidelity={"mesh": 2},
        proxy={"life": "quick"},
        formula="ratio=life/(waste+temp)",
        maximize=["life", "ratio"],
    )
    rng = np.random.default_rng(0)
    for offset in (0, 9, -9, 4):
        t = campaign.ask(8).iloc[:, :4].assign(mesh=[1, 2] * 4, quick=rng.normal(0, 1, 8))
        t["waste"] = 30 + offset + t.amount * (t.additive == "A") + rng.normal(0, 0.1, 8)
        t["life"] = 50 + t.temp + 5 * t.quick + t.mesh
        campaign.tell(t.assign(quick=t.quick[1:]))
    assert campaign._state.snapshot().optimiser.with_offsets
    page = opened(campaign)
    for name, value in [("temp", "55"), ("amount", "0"), ("amount", "3"), ("mesh", "1")]:
        page.get_by_role("spinbutton", name=name, exact=True).fill(value)
        page.keyboard.press("Enter")
        fields = [page.locator(f"#feature-{j}") for j in range(4)]
        cells = [f.evaluate("f => f.selectedOptions?.[0].text ?? f.valueAsNumber") for f in fields]
        expected = campaign.predict(pd.DataFrame([cells], columns=list(t)[:4]), interval=0.8).iloc[
            0
        ]
        shown = page.locator("[data-outcome]").evaluate_all("all => all.map(e => ({...e.dataset}))")
        assert len(shown) == 3
        for numbers, kind in product(shown, ("mean", "std", "low", "high")):
            wanted = expected[f"{numbers['outcome']}_{kind}"]
            assert float(numbers[kind]) == pytest.approx(wanted, rel=1e-6)


def test_an_outcomes_panels_share_round_ticks_and_every_level_has_its_label(opened, campaign):
    page = opened(campaign)
    page.wait_for_selector("[data-drawing=false]")
    panels = page.locator(".card svg[aria-label^='y along']")
    labels = "(a, k) => a.map(e => [...e.querySelectorAll(k)].map(t => t.lastChild.textContent))"
    (ticks,) = set(map(tuple, panels.evaluate_all(labels, ".up")))
    (step,) = set(np.diff(np.array(ticks, float)).round(9))
    assert f"{step:e}"[:3] in ("1.0", "2.0", "2.5", "5.0")
    assert LEVELS in panels.evaluate_all(labels, ".across")


def test_the_contours_follow_the_predictions_and_show_the_rules(opened, campaign):
    page = opened(campaign)
    for menu, name in [("outcome", "price"), ("x", "A"), ("y", "B")]:
        page.select_option(f"#contour-{menu}", label=name)
    page.wait_for_selector("[data-drawing=false]")
    assert page.locator("#contour .cell").count() == 19 * 20 / 2  # The mixture's triangle.
    assert "150 to 200" in page.inner_text(".views .key")  # 2 A, for A up to 100.
    page.locator("#contour .cell").last.click()
    assert settings(page, campaign)[["A", "B", "C"]].values.tolist() == [[90, 0, 10]]
    for menu, name in [("x", "temp"), ("y", "ligand")]:
        page.select_option(f"#contour-{menu}", label=name)
    page.wait_for_selector("[data-drawing=false]")
    assert page.locator("#contour .barred").count() == 2  # Plain, at 115 and 120.


def test_doubtful_influences_are_marked(opened):
    campaign, rng = (
        Campaign(vary={"a": (0, 1), "temp": (0, 9)}, maximize=["y", "z"]),
        np.random.default_rng(3),
    )
    for temp in (1, 5, 9):
        table = pd.DataFrame({"a": rng.random(8), "temp": temp, "z": rng.normal(size=8)})
        campaign.tell(table.assign(y=table.a + temp))
    page = opened(campaign)
    first, second = (card.inner_text() for card in page.locator(".card").all())
    assert ["may be that of the round" in text for text in (first, second)] == [False, True]
    assert "z (poor model)" in first
    assert "y (poor model)" not in first
    assert "may be that of the round" in page.locator("figure").first.inner_text()
