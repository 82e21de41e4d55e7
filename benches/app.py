"""How long a round of 8 takes to show in the app, beside the command's own time.

The app is timed from the click until the new sheet's last run is on the page, and the command from
its start to its end. They take turns. "First" is the first click after the app has started.
"""

import argparse
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from playwright.sync_api import Browser, sync_playwright

TESTS = Path(__file__).parents[1] / "tests"
sys.path.append(str(TESTS))

from served import Served  # noqa: E402

REACTION = """vary = ["temp=40..140:5", "solvent=water,toluene", "A=0..10", "B=0..10", "C=0..10"]
forbid = ["solvent=water and temp>100"]
constraint = ["count(A,B,C)<=2"]
formula = ["cost=3*A+40*B+0.1*temp"]
minimize = ["cost"]
maximize = ["yield"]
output = "round{n}.xlsx"
"""


def command_seconds(folder: Path, sheet: str) -> float:
    command = [sys.executable, "-m", "fastehvi_rs", "suggest", "campaign.toml", "-n", "8"]
    start = time.perf_counter()
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    seconds = time.perf_counter() - start
    (folder / sheet).unlink()
    return seconds


def app_seconds(browser: Browser, folder: Path, number: int) -> list[float]:
    """Return the times of the first click, and of a second one."""
    server, page, seconds = Served(folder, "--no-browser"), browser.new_page(), []
    for _ in range(2):
        page.goto(server.address)
        page.wait_for_function("window.did_handshake")
        page.get_by_label("Runs", exact=True).fill("8")
        start = time.perf_counter()
        page.get_by_role("button", name=f"Suggest round {number}").click()
        page.wait_for_function(f"document.body.innerText.includes('R{number}-8-')", timeout=0)
        seconds.append(time.perf_counter() - start)
        (folder / f"round{number}.xlsx").unlink()
    page.close()
    server.kill()
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    repeats = parser.parse_args().repeats
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        shutil.copytree(TESTS / "samples" / "coating", coating := Path(scratch, "coating"))
        (reaction := Path(scratch, "reaction")).mkdir()
        (reaction / "campaign.toml").write_text(REACTION)
        print("| Campaign | Command | App, first | App, later |\n|---|---|---|---|")
        for folder, number in [(reaction, 1), (coating, 6)]:
            sheet = f"round{number}.xlsx"
            runs = [
                [command_seconds(folder, sheet), *app_seconds(browser, folder, number)]
                for _ in range(repeats)
            ]
            cells = " | ".join(f"{median(times):.2f} s" for times in zip(*runs, strict=True))
            print(f"| {folder.name}, round {number} | {cells} |")


if __name__ == "__main__":
    main()
