#!/usr/bin/env bash
# The workflows are valid, and the crate builds from its package.
. "$(dirname "$0")/common.sh"

"$bin/uv" pip install -q --python "$bin/python" --group workflows
"$bin/actionlint" .github/workflows/*.yml
cargo package --locked --allow-dirty
