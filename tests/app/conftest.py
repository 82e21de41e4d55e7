import os
import shutil
from importlib.util import find_spec
from pathlib import Path

import pytest
from served import Served

if not (all(map(find_spec, ["nicegui", "playwright"])) or os.environ.get("FASTEHVI_NEEDS_BROWSER")):
    collect_ignore_glob = ["*.py"]

SMALL = """# Notes of our own.
vary = ["temp=40..140:5", "solvent=water,toluene"]  # Ask before changing these.
maximize = ["yield"]
limits = ["yield=0..100"]
n = 4
output = "round{n}.xlsx"
"""


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    """One server for a module's tests, which take turns on its folder."""
    server = Served(folder := tmp_path_factory.mktemp("lab"), "--no-browser")
    server.folder = folder
    yield server
    assert "Traceback" not in server.kill()


@pytest.fixture
def folder(served, shell, monkeypatch):
    """The server's folder, emptied. `shell` runs its commands there."""
    for path in served.folder.iterdir():
        shutil.rmtree(path) if path.is_dir() and not path.is_symlink() else path.unlink()
    monkeypatch.chdir(served.folder)
    return served.folder


@pytest.fixture
def small(folder, shell):
    """A campaign whose first round the command has written."""
    Path("campaign.toml").write_text(SMALL)
    assert shell("suggest campaign.toml").status == 0
    return folder


@pytest.fixture
def visit(browser, served, folder):
    """Opens a page in a new tab. No script may fail, and nothing may come from elsewhere."""
    problems, contexts = [], []

    def visit(path="/", server=served, **options):
        contexts.append(context := browser.new_context(**options))
        context.grant_permissions(["clipboard-read", "clipboard-write"])
        context.set_default_timeout(60_000)
        page, own = context.new_page(), (server.root, "data:", "blob:", "about:")
        page.on("pageerror", problems.append)
        page.on("request", lambda sent: sent.url.startswith(own) or problems.append(sent.url))
        page.goto(f"{server.root}{path}{'&' if '?' in path else '?'}token={server.token}")
        page.wait_for_function("window.did_handshake")
        return page

    pytest.importorskip("playwright.sync_api").expect.set_options(timeout=60_000)
    yield visit
    for context in contexts:
        context.close()
    assert not problems
