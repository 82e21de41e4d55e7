"""A campaign's folder: its file, its tables, its rounds, run ids and sheets.

A result's way through it: `rounds` finds the files, `reading` parses them under the spec's names,
`runs` merges the rows of one run, `rows` says what each row is, and `folder` records them in a
campaign. `suggestions` writes the next sheet.
"""

from .campaign_file import read_campaign_file
from .folder import Folder
from .questions import designs_asked
from .workflow import Suggestion, replay_tables, suggest, with_campaign_files

__all__ = [
    "Folder",
    "Suggestion",
    "designs_asked",
    "read_campaign_file",
    "replay_tables",
    "suggest",
    "with_campaign_files",
]
