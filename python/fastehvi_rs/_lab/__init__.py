"""A campaign's folder: its file, its tables, its rounds, run ids and sheets.

A result's way through it: `rounds` finds the files, `reading` parses them under the spec's names,
`runs` merges the rows of one run, `rows` says what each row is, and `folder` records them in a
campaign. `suggestions` writes the next sheet.
"""

from .campaign_file import campaign_file_content, campaign_file_text, read_campaign_file
from .folder import Folder
from .proposals import Column, columns_of, proposed_plan
from .questions import predict, recommend
from .reading import Reading, read
from .round_sheet import RoundSheet
from .rounds import Rounds
from .suggestions import cells_of, column_names, made_distinct
from .workflow import Suggestion, campaign_name, replay_tables, review, suggest, with_campaign_files

__all__ = [
    "Column",
    "Folder",
    "Reading",
    "RoundSheet",
    "Rounds",
    "Suggestion",
    "campaign_file_content",
    "campaign_file_text",
    "campaign_name",
    "cells_of",
    "column_names",
    "columns_of",
    "made_distinct",
    "predict",
    "proposed_plan",
    "read",
    "read_campaign_file",
    "recommend",
    "replay_tables",
    "review",
    "suggest",
    "with_campaign_files",
]
