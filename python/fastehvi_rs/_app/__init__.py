"""The campaign in the browser. It shows and edits the folder, and `_lab` decides everything.

Each part uses only those on the lines above it:

    guard                        Who may connect
    workspace, command_lines     The folder, its changes and the work on it; the same as a command
    layout, draft                What all pages have; the options as they are being typed
    fields                       An option's inputs, which follow from its kind
    setup/, round/, status, finish   The four pages
    server                       The routes, and the socket
"""

from .server import serve

__all__ = ["serve"]
