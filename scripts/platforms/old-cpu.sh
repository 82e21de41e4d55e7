#!/usr/bin/env bash
# The x86-64 wheel on an emulated CPU that has AVX, but neither AVX2 nor FMA.
. "$(dirname "$0")/common.sh"

need_packages qemu-user-static
environment old-cpu "$bin/python"
python=(qemu-x86_64-static -cpu SandyBridge,check=off "$work/old-cpu/bin/python")
"${python[@]}" scripts/smoke.py | grep -F '(portable)'
"${python[@]}" -m pytest -q "${emulated[@]}"
