"""The `fastehvi` command: arguments, messages and output, on the public API of `design`."""
