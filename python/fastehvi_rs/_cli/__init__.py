"""The `fastehvi` command: arguments, files, messages and output, around `design`."""
