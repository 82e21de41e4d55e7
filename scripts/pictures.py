"""Takes the manual's pictures: the app on the coating campaign, and the profiler on a reaction."""

import shutil
import sys
import tempfile
from pathlib import Path

from fastehvi_rs.design import Campaign
from PIL import Image
from playwright.sync_api import Page, sync_playwright

ROOT = Path(__file__).parents[1]
IMAGES = ROOT / "docs" / "img"
sys.path.append(str(ROOT / "tests"))

from served import Served  # noqa: E402


def keep(page: Page, name: str, part: str = "") -> None:
    page.wait_for_timeout(600)
    (page.locator(part) if part else page).screenshot(path=(path := IMAGES / f"{name}.png"))
    Image.open(path).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE).save(
        path, optimize=True
    )


def take(page: Page, server: Served) -> None:
    page.goto(server.address)
    for name, last in [("setup", "Saved in"), ("finish", "Start from"), ("status", "is expected")]:
        page.goto(f"{server.root}/{name}")
        page.get_by_text(last).wait_for()
        if name == "status":
            title = page.frame_locator("iframe").get_by_text("What does each setting do?")
            title.evaluate("(title) => scrollTo(0, title.offsetTop)")
        keep(page, f"app_{name}")
    page.goto(f"{server.root}/round")
    page.get_by_label("KU, run 3", exact=True).fill("910")
    page.keyboard.press("Enter")
    page.locator("tr.problem").wait_for()
    keep(page, "app_round")


def take_profiler(page: Page) -> None:
    vary = {
        "temp": (40, 140, 5),
        "solvent": ["water", "toluene", "ethanol"],
        "A": (0, 10),
        "B": (0, 10),
    }
    campaign = Campaign(
        vary=vary,
        formula="cost=3*A+8*B+0.1*temp",
        minimize="cost",
        maximize="yield",
        limits={"yield": (0, 100)},
    )
    for _ in range(4):
        runs = campaign.ask(8)[list(vary)]
        rate = (1 + runs.A / 4 + runs.B / 2) * 2 ** (-(((runs.temp - 105) / 35) ** 2))
        rate *= runs.solvent.map({"water": 0.5, "toluene": 1, "ethanol": 0.8}).astype(float)
        campaign.tell(runs.assign(**{"yield": (100 * rate / (2 + rate)).round(1)}))
    page.set_content(campaign.report())
    keep(page, "report", "#profiler")


with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
    shutil.copytree(ROOT / "tests" / "samples" / "coating", folder := Path(scratch, "coating"))
    served = Served(folder, "--no-browser")
    browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
    try:
        take(browser.new_page(viewport={"width": 1360, "height": 820}), served)
    finally:
        served.kill()
    take_profiler(browser.new_page(viewport={"width": 1040, "height": 1000}))
