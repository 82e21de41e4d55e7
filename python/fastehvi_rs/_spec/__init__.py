"""What a user asks for, as typed data. It needs no extra, so that `--help` always works.

An option is a field of `CampaignSpec` or `FolderSpec`. Its flag, its key in a campaign file, its
keyword and its stored form all follow from the field and its `Kind`.
"""

from .campaign import CampaignSpec
from .folder import FolderSpec
from .kinds import ByName, Columns, Names
from .options import Option
from .plan import OPTIONS, Plan
from .production import PLATES, write_tolerance
from .sections import sections
from .spending import WHOLE_RUN, read_positive
from .values import Bound, Levels, Percent, Range

__all__ = [
    "OPTIONS",
    "PLATES",
    "WHOLE_RUN",
    "Bound",
    "ByName",
    "CampaignSpec",
    "Columns",
    "FolderSpec",
    "Levels",
    "Names",
    "Option",
    "Percent",
    "Plan",
    "Range",
    "read_positive",
    "sections",
    "write_tolerance",
]
