#!/usr/bin/env bash
# The wheel with the oldest versions that pyproject.toml allows, for each extra by itself.
. "$(dirname "$0")/common.sh"

# check EXTRA 'MORE PACKAGES' TESTS...
check() {
    echo "the oldest ${1:-core}"
    "$bin/python" scripts/requirements.py --oldest $1 >"$work/oldest.txt"
    environment oldest "$bin/python" -r "$work/oldest.txt" $2
    "$work/oldest/bin/pytest" -q "${@:3}"
}

check '' pandas tests/scoring --ignore tests/scoring/test_process.py
check dask distributed tests/test_dask.py
check design scikit-learn tests/{cli,design,lab,optimiser,spec,tables}
check optuna '' tests/integrations/test_optuna*.py
check botorch '' tests/integrations/test_botorch*.py
check ax 'sqlalchemy tabulate' tests/integrations/test_ax*.py
