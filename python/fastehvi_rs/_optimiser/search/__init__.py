"""Choosing the next designs, behind the protocol in `protocol.py`."""
