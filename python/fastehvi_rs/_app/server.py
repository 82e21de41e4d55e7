"""The routes, and the socket on which they are served."""

import os
import socket
import threading
import webbrowser
from pathlib import Path
from types import FrameType

import uvicorn
from fastapi import FastAPI
from fastapi.responses import FileResponse, PlainTextResponse, Response
from nicegui import app, ui
from starlette.formparsers import MultiPartParser

from .finish import FinishPage
from .guard import HOST, MOST_REQUEST_BYTES, Guard
from .round import RoundPage, print_page, sheet_path
from .setup import SetupPage
from .status import StatusPage
from .workspace import ERRORS, Workspace

_ICON = """<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 8 8">
<path d="M0 0h3v3h2v2h3v3H0z" fill="#1f66b3"/></svg>"""


def _add_routes(workspace: Workspace) -> None:
    @ui.page("/")
    def start() -> None:
        (RoundPage if workspace.file.exists() else SetupPage)(workspace)

    @ui.page("/setup")
    def setup(option: str = "") -> None:
        SetupPage(workspace, option)

    @ui.page("/round")
    def rounds(number: int = 0) -> None:
        RoundPage(workspace, number)

    @ui.page("/status")
    def status() -> None:
        StatusPage(workspace)

    @ui.page("/finish")
    def finish() -> None:
        FinishPage(workspace)

    @ui.page("/print/{number}")
    def printable(number: int) -> None:
        print_page(workspace, number)

    @app.get("/sheet/{number}")
    def sheet(number: int) -> Response:
        try:
            path = sheet_path(workspace, number)
        except ERRORS as error:
            return PlainTextResponse(str(error), 404)
        return FileResponse(path, filename=path.name, headers={"Cache-Control": "no-store"})


def _campaign_file(place: Path) -> Path:
    """Return the file that a folder or a name stands for. It need not exist yet."""
    if place.suffix.lower() == ".toml" and not place.is_dir():
        return place
    if place.exists() and not place.is_dir():
        raise ValueError(f"{place} is neither a folder nor a campaign's .toml; give its folder")
    usual = place / "campaign.toml"
    others = sorted(path for path in place.glob("*.toml") if path.name != "pyproject.toml")
    if usual.exists() or not others:
        return usual
    if len(others) > 1:
        raise ValueError(f"name one of the campaign files: {', '.join(map(str, others))}")
    return others[0]


def _listening(port: int) -> socket.socket:
    try:
        return socket.create_server((HOST, port))
    except (OSError, OverflowError) as error:
        reason = os.strerror(error.errno or 0) if isinstance(error, OSError) else "no such port"
        raise OSError(f"cannot listen on port {port}: {reason}; choose another --port") from None


def serve(place: Path, port: int, opens_browser: bool) -> None:
    """Serve the campaign of a folder or a file until the process is interrupted."""
    file, listening = _campaign_file(place), _listening(port)
    file.parent.mkdir(exist_ok=True)
    os.chdir(file.parent)  # Messages and commands then name files as the folder does.
    workspace = Workspace(Path(file.name))
    MultiPartParser.spool_max_size = MOST_REQUEST_BYTES  # Else an upload goes through a file.
    _add_routes(workspace)
    routes = FastAPI(openapi_url=None)
    ui.run_with(
        routes,
        favicon=_ICON,
        language="en-US",
        tailwind=False,
        binding_refresh_interval=None,
        gzip_middleware_factory=None,
        show_welcome_message=False,
    )
    guard = Guard(routes, listening.getsockname()[1])

    class Server(uvicorn.Server):
        def handle_exit(self, sig: int, frame: FrameType | None) -> None:
            workspace.stopping.set()
            super().handle_exit(sig, frame)

    print(f"The campaign in {workspace.folder} is at\n{guard.address()}")
    print("Keep this window open while you work. Ctrl+C stops the app.", flush=True)
    if opens_browser:
        address = guard.address(single_use=True)
        threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
    config = uvicorn.Config(
        guard, log_level="warning", proxy_headers=False, timeout_graceful_shutdown=2
    )
    Server(config).run([listening])
