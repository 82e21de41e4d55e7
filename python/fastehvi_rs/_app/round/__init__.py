"""The page on which a round is asked for and filled in, and the one to print."""

from .page import RoundPage
from .printing import print_page, sheet_path

__all__ = ["RoundPage", "print_page", "sheet_path"]
