"""A campaign's folder: its file, its tables, its rounds, run ids and sheets.

A result's way through it: `rounds` finds the files, `reading` parses them under the spec's names,
`runs` merges the rows of one run, `rows` says what each row is, and `folder` records them in a
campaign. `suggestions` writes the next sheet.
"""

from .campaign_file import read_campaign_file
from .folder import Folder
from .questions import designs_asked
from .reading import Reading
from .suggestions import cells_of, column_names, made_distinct
from .workflow import Suggestion, replay_tables, suggest, with_campaign_files

__all__ = [
    "Folder",
    "Reading",
    "Suggestion",
    "cells_of",
    "column_names",
    "designs_asked",
    "made_distinct",
    "read_campaign_file",
    "replay_tables",
    "suggest",
    "with_campaign_files",
]
