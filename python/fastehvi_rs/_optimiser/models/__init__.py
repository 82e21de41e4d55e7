"""One model for each outcome, behind the protocol in `protocol.py`."""
