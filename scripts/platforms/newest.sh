#!/usr/bin/env bash
# The wheel under the newest CPython on this machine, with the newest libraries.
. "$(dirname "$0")/common.sh"

python=$(for own in "$bin/python" /usr/{,local/}bin/python3 "${PYENV_ROOT:-$HOME/.pyenv}"/versions/3*/bin/python; do
    [ ! -x "$own" ] || echo "$("$own" -V) $own"
done | sort -V | tail -1 | cut -d ' ' -f 3)
environment newest "$python" -r <("$bin/python" scripts/requirements.py dask design optuna) distributed scikit-learn
"$work/newest/bin/python" -V
"$work/newest/bin/pytest" -q
"$work/newest/bin/pytest" -q tests/integrations/test_optuna*.py
