import re
import shlex
import shutil
import tomllib

import numpy as np
import openpyxl
import pandas as pd
import pytest
from fastehvi_rs.__main__ import main
from guides import ROOT, examples, run_examples

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def commands(page):
    return re.findall("^fastehvi (.*)", "".join(examples(page, "sh")).replace("\\\n", ""), re.M)


@pytest.mark.parametrize(
    ("page", "blocks", "expression", "expected"),
    [
        ("README.md", 1, "indices", "[0 1]"),
        ("docs/api.md", None, "best[0] == scores.max().compute(), 0 < error < 0.25", "True True"),
        (
            "docs/costs.md",
            None,
            "campaign.front.life.item() > 1190, campaign.measured.life.count()",
            "True 5",
        ),
        ("docs/campaign.md", None, "len(campaign.measured), len(blend.measured)", "18 6"),
        (
            "docs/knowledge.md",
            1,
            "campaign.front.ligand.item(), campaign.front.temp.item() < 95",
            "L4 True",
        ),
    ],
)
def test_the_examples_run(page, blocks, expression, expected):
    assert run_examples(page, f"print({expression})", slice(blocks)) == expected


@pytest.mark.parametrize("page", ["README.md", "docs/design.md", "docs/costs.md", "docs/lab.md"])
def test_the_commands_run(page, tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    assert commands(page)
    for command in (command for command in commands(page) if "campaign.toml" not in command):
        assert main(shlex.split(command)) == 0
        printed = capsys.readouterr().out
        if asked := re.search(r"-n (\d+)", command):
            assert len(printed.splitlines()) == 1 + int(asked[1])


def test_descriptors_from_rdkit():
    pytest.importorskip("rdkit")
    assert run_examples("docs/knowledge.md", "print('PPh3' in {*screen.ask(2).ligand})") == "True"


def run_at_the_bench(path):
    """Fills in the sheet's yields, and returns it. Its last run fails."""
    runs, book = pd.read_excel(path), openpyxl.load_workbook(path)
    rate = (runs.temp / 100) ** 2 * (0.1 + 0.1 * runs.A + 0.3 * runs.B + 0.02 * runs.C)
    yields = (100 - 100 * np.exp(-rate * np.where(runs.solvent == "water", 1.5, 1))).round(1)
    for row, value in enumerate([*yields[:-1], "FAILED"], 2):
        book.active.cell(row, 1 + list(runs).index("yield"), value)
    book.save(path)
    return runs.assign(true_yield=yields)


def test_the_worked_campaign(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    rounds = []
    for done, command in enumerate(commands("docs/design.md")[:3]):
        assert main(shlex.split(command)) == 0
        assert f"{7 * done} measured, 0 partly measured, {done} failed" in capsys.readouterr().err
        rounds.append(run_at_the_bench(tmp_path / f"round{done + 1}.xlsx"))
    (shown,) = examples("docs/design.md", "toml")
    assert tomllib.loads(shown) == tomllib.loads((tmp_path / "campaign.toml").read_text())
    runs, last = pd.concat(rounds), rounds[-1]
    assert list(map(len, rounds)) == [8, 8, 6]
    assert runs["run id"].is_unique
    assert (runs[["A", "B", "C"]] == 0).any(axis=1).all()
    assert (runs.temp[runs.solvent == "water"] <= 100).all()
    assert last.temp.nunique() == 1
    assert last.true_yield.between(last["yield 80% low"], last["yield 80% high"]).mean() >= 0.5
    printed = []
    for command in commands("docs/design.md")[3:6]:
        assert main(shlex.split(command)) == 0
        printed.append(len(capsys.readouterr().out.splitlines()))
    assert printed == [2, 4, 0]
    assert not (tmp_path / "round4.xlsx").exists()
    assert "Is another round worth it?" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            titles = re.findall("^#+ (.*)", target.read_text("utf-8").lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles]
