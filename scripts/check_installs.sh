#!/usr/bin/env bash
# Installs the wheel, the sdist and the git repository as a user would: each into a clean
# environment outside the checkout. Run it through `make test-wheel`.
set -euo pipefail

python=$(command -v "$1")
repository=$PWD
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

# check NAME SOURCE [SEARCH_PATH]
check() {
    "$python" -m venv "$scratch/$1"
    (
        cd "$scratch"
        export PATH=${3:-$PATH}
        "$1/bin/python" -m pip install -q "$2"
        "$1/bin/python" "$repository/scripts/smoke.py"
    )
    echo "installed from the $1"
}

# The environment's own folder is the whole PATH, so there is no Rust on it.
check wheel "$repository"/dist/*.whl "$scratch/wheel/bin"

# Without the design extra, the command must say what to install.
if said=$("$scratch/wheel/bin/fastehvi" suggest table.csv --features a --minimize b 2>&1); then
    exit 1
fi
grep -F 'fastehvi-rs[design]' <<<"$said"

# The two builds from source share their compiled dependencies. They check the packaging, not speed.
export CARGO_PROFILE_RELEASE_OPT_LEVEL=1 CARGO_PROFILE_RELEASE_LTO=off
export CARGO_TARGET_DIR=$repository/target/installs
check sdist "$repository"/dist/*.tar.gz
check repository "git+file://$repository"
