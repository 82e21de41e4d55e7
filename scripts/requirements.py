"""Prints what the package and the given extras need, to install without a build."""

import argparse
import tomllib
from pathlib import Path

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("extras", nargs="*")
parser.add_argument("--oldest", action="store_true", help="pin each to its lower bound")
args = parser.parse_args()
project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))[
    "project"
]
for needs in [project["dependencies"], *map(project["optional-dependencies"].get, args.extras)]:
    for need in needs:
        print(need.replace(">=", "==") if args.oldest else need)
