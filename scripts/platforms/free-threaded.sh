#!/usr/bin/env bash
# A wheel of its own for free-threaded CPython 3.14, which the abi3 wheel does not serve.
. "$(dirname "$0")/common.sh"

if ! python=$(command -v python3.14t); then
    command -v micromamba >/dev/null || { echo "this needs python3.14t or micromamba on the PATH" >&2; exit 1; }
    python=$work/python3.14t/bin/python
    [ -x "$python" ] || micromamba create -q -y -p "$work/python3.14t" -c conda-forge 'python-freethreading=3.14'
fi
rm -rf "$work/free-threaded-wheel"
"$bin/maturin" build --release --locked -i "$python" --out "$work/free-threaded-wheel" --target-dir "$work/free-threaded-build"
"$bin/uv" venv -q --clear --python "$python" "$work/free-threaded"
"$bin/uv" pip install -q --python "$work/free-threaded" "$work"/free-threaded-wheel/*.whl pytest hypothesis mpmath
"$work/free-threaded/bin/python" -c 'import fastehvi_rs, sys; assert not sys._is_gil_enabled()'
"$work/free-threaded/bin/pytest" -q tests/scoring/numerics tests/scoring/test_process.py tests/scoring/test_pickle.py
