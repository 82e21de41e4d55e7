import csv
import io
import shlex
import shutil
from pathlib import Path
from typing import NamedTuple

import pytest
from fastehvi_rs.__main__ import main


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
    shutil.copytree(Path(__file__).parent / "cases", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)

    def shell(line, **tables):
        for name, text in tables.items():
            Path(f"{name}.csv").write_text(text, "utf-8", newline="")
        return Said(main(shlex.split(line)), *capsys.readouterr())

    return shell
