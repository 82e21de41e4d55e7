import re
import shlex
import shutil

import pytest
from fastehvi_rs.__main__ import main
from guides import ROOT, examples, run_examples

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


@pytest.mark.parametrize(
    ("page", "blocks", "expression", "expected"),
    [
        ("README.md", 1, "indices", "[0 1]"),
        ("docs/api.md", None, "best[0] == scores.max().compute(), 0 < error < 0.25", "True True"),
        ("docs/design.md", None, "len(campaign.measured), len(blend.measured)", "18 6"),
    ],
)
def test_the_examples_run(page, blocks, expression, expected):
    assert run_examples(page, f"print({expression})", slice(blocks)) == expected


@pytest.mark.parametrize("page", ["README.md", "docs/design.md"])
def test_the_commands_run(page, tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    commands = re.findall("^fastehvi (.*)", "".join(examples(page, "sh")).replace("\\\n", ""), re.M)
    assert commands
    for command in commands:
        assert main(shlex.split(command)) == 0
        if asked := re.search(r"-n (\d+)", command):
            assert len(capsys.readouterr().out.splitlines()) == 1 + int(asked[1])


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            titles = re.findall("^#+ (.*)", target.read_text("utf-8").lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles]
