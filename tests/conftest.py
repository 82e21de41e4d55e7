import csv
import io
import os
import shlex
import shutil
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

common = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("quick", max_examples=100, derandomize=True, **common)
settings.register_profile("emulated", max_examples=20, derandomize=True, **common)
settings.register_profile("thorough", max_examples=2000, **common)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))


@pytest.fixture(scope="session")
def shared_data():
    """Other people's data, which is not part of this repository."""
    folder = Path(os.environ.get("FASTEHVI_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the public data is absent; FASTEHVI_DATA names its folder")
    return folder


@pytest.fixture(scope="module")
def browser():
    if not (path := shutil.which("chromium")) and not os.environ.get("FASTEHVI_NEEDS_BROWSER"):
        pytest.skip("needs Chromium")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


class Said(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def records(self):
        assert self.status == 0, self.err
        return list(csv.DictReader(io.StringIO(self.out)))

    def column(self, name, kind=float):
        return [kind(record[name]) for record in self.records]


@pytest.fixture
def shell(tmp_path, monkeypatch, capsys):
    """Runs a command in a folder with the sample tables, and with any given as `name=text`."""
    from fastehvi_rs.__main__ import main

    shutil.copytree(Path(__file__).parent / "samples", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)

    def shell(line, **tables):
        for name, text in tables.items():
            Path(f"{name}.csv").write_text(text, "utf-8", newline="")
        return Said(main(shlex.split(line)), *capsys.readouterr())

    return shell
