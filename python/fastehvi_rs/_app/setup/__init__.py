"""The page on which a campaign is described."""

from .page import SetupPage

__all__ = ["SetupPage"]
