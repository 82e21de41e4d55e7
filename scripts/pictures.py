"""Takes the manual's pictures of the app, with the coating campaign."""

import shutil
import sys
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import Page, sync_playwright

ROOT = Path(__file__).parents[1]
sys.path.append(str(ROOT / "tests"))

from served import Served  # noqa: E402


def keep(page: Page, name: str) -> None:
    page.wait_for_timeout(600)
    page.screenshot(path=(path := ROOT / "docs" / "img" / f"app_{name}.png"))
    Image.open(path).convert("RGB").quantize(256, Image.Quantize.FASTOCTREE).save(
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
        keep(page, name)
    page.goto(f"{server.root}/round")
    page.get_by_label("KU, run 3", exact=True).fill("910")
    page.keyboard.press("Enter")
    page.locator("tr.problem").wait_for()
    keep(page, "round")


with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
    shutil.copytree(ROOT / "tests" / "samples" / "coating", folder := Path(scratch, "coating"))
    served = Served(folder, "--no-browser")
    browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
    try:
        take(browser.new_page(viewport={"width": 1360, "height": 820}), served)
    finally:
        served.kill()
