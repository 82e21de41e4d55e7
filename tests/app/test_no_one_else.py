"""Who gets in, where the app writes, and what becomes of users' text."""

import http.client
import os
import re
import signal
import sys
from pathlib import Path

import psutil
import pytest
from served import Served
from steps import cell, enter, expect, paste, press

SOCKET = "/_nicegui_ws/socket.io/?EIO=4&transport="
UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "dGhlIHNhbXBsZSBub25jZQ==",
}


def ask(served, path, headers=(), method="GET"):
    connection = http.client.HTTPConnection("127.0.0.1", served.port, timeout=60)
    connection.request(method, path, headers=dict(headers))
    answer = connection.getresponse()
    answer.text = answer.read().decode(errors="replace") if answer.status != 101 else ""
    connection.close()
    return answer


@pytest.fixture
def cookie(served, small):
    header = ask(served, f"/?token={served.token}").getheader("Set-Cookie")
    assert {"HttpOnly", "SameSite=Strict"} < set(header.split("; "))
    return {"Cookie": header.split(";")[0]}


def test_everything_needs_the_token_and_the_apps_own_address(served, cookie):
    asset = re.search(r"/_nicegui/[^\"]*\.js", ask(served, "/", cookie).text)[0]
    pages = ["/", "/setup", "/round", "/status", "/finish", "/print/1", "/sheet/1", asset]
    requests = [(path, {}) for path in [*pages, f"{SOCKET}polling"]]
    for path, headers in [*requests, (f"{SOCKET}websocket", UPGRADE)]:
        assert ask(served, path, headers | cookie).status in (200, 101), path
        for wrong in [
            {},
            {"Cookie": cookie["Cookie"] + "x"},
            cookie | {"Host": f"lab.example:{served.port}"},
            cookie | {"Origin": "http://lab.example"},
            cookie | {"Origin": f"http://127.0.0.1:{served.port + 1}"},
            cookie | {"Origin": "null"},
            cookie | {"Sec-Fetch-Site": "same-site"},
        ]:
            assert ask(served, path, headers | wrong).status == 403, (path, wrong)
    for token in ("", served.token[:-1], "%C3%A9"):
        assert ask(served, f"/?token={token}").status == 403
    assert ask(served, f"/?token={served.token}", {"Host": "lab.example"}).status == 403


def test_an_upload_has_the_limit_of_a_table(served, cookie):
    path = "/_nicegui/client/a/upload/1"
    assert ask(served, path, method="POST").status == 403
    answer = ask(served, path, cookie | {"Content-Length": str(513 << 20)}, "POST")
    assert (answer.status, answer.text) == (413, "a table may have 512 MiB")


def test_it_listens_on_loopback_alone(served, shell):
    sockets = psutil.Process(served.process.pid).net_connections()
    assert [s.laddr for s in sockets if s.status == "LISTEN"] == [("127.0.0.1", served.port)]
    said = shell(f"app --no-browser --port {served.port}")
    assert said.status == 1
    assert "choose another --port" in said.err


@pytest.mark.skipif(sys.platform == "win32", reason="needs a shell script as the browser")
def test_the_browser_gets_an_address_that_works_once(tmp_path):
    os.mkfifo(opened := tmp_path / "opened")
    (script := tmp_path / "browser").write_text(f'#!/bin/sh\necho "$1" > {opened}\n')
    script.chmod(0o700)
    server = Served(
        tmp_path / "new",
        env={**os.environ, "BROWSER": str(script)},
        # A shell's background job inherits a SIGINT that is ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    path = opened.read_text().strip().removeprefix(server.root)
    assert server.token not in path
    assert [ask(server, path).status for _ in range(2)] == [200, 403]
    server.process.send_signal(signal.SIGINT)
    assert server.process.wait(60) == 130
    assert not server.kill()
    assert not list((tmp_path / "new").iterdir())


def test_it_writes_only_inside_the_folder(small, visit, tmp_path):
    (outside := tmp_path / "outside").mkdir()
    Path("round1.xlsx").rename(sheet := outside / "theirs.xlsx")
    Path("round1.xlsx").symlink_to(sheet)
    with Path("campaign.toml").open("a") as file:
        file.write(f"report = '{outside}/report.html'\n")
    before, page = sheet.read_bytes(), visit()
    enter(page, "yield", 1, "10")
    expect(page.get_by_text("round1.xlsx is outside the campaign's folder")).to_be_visible()
    press(page, "Suggest round 2")
    expect(page.get_by_text("report.html is outside the campaign's folder")).to_be_visible()
    assert [path.read_bytes() for path in outside.iterdir()] == [before]

    page.goto(page.url.partition("/?")[0] + "/setup")
    table = {"name": "../../up.csv", "mimeType": "text/csv", "buffer": b"x,yield\n1,2\n"}
    page.locator("input[type=file]").first.set_input_files(table)
    expect(page.get_by_label("Table", exact=True)).to_have_value("up.csv")


def test_users_text_stays_text(folder, visit, shell):
    name, level = "<img src=x onerror=throw(1)>", "</script>{{1+1}}`${x}`"
    Path("campaign.toml").write_text(
        f"vary = [{{'{name}' = ['{level}', 'b']}}, 'x=0..1']\nmaximize = ['y']\n"
        "n = 4\nplate = 6\noutput = 'round{n}.csv'\n"
    )
    assert shell("suggest campaign.toml").status == 0
    paste(page := visit(), "y", 1, "1\n2\n3\n4")
    expect(cell(page, "y", 4)).to_have_value("4")
    enter(page, "well", 1, "=1+1")
    assert ",'=1+1," in Path("round1.csv").read_text()
    expect(cell(page, "well", 1)).to_have_value("=1+1")
    for path in ("/round", "/print/1", "/finish", "/status"):
        page = visit(path)
        where = page.frame_locator("iframe") if path == "/status" else page
        expect(where.get_by_text(name).first).to_be_visible()
        expect(where.locator("img[src=x]")).to_have_count(0)
    expect(visit("/setup").get_by_label("Setting", exact=True).first).to_have_value(name)
