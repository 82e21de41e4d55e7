"""Starts the command, with one thread for each worker."""

import os
import sys
from pathlib import Path

if __name__ == "__main__":
    for library in ("OMP", "OPENBLAS", "RAYON"):  # They read these when they are imported.
        os.environ[f"{library}_NUM_THREADS"] = "1"
    sys.path[0] = str(Path(__file__).resolve().parents[1])
    from suite.cli import main

    sys.exit(main())
