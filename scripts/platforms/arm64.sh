#!/usr/bin/env bash
# Builds an arm64 wheel, and tests it under emulation with Debian's arm64 Python.
. "$(dirname "$0")/common.sh"

target=aarch64-unknown-linux-gnu root=$work/arm64
need_packages qemu-user-static gcc-aarch64-linux-gnu libc6-dev-arm64-cross
unpack arm64 "$root" python3 libstd-rust-web-dev
debian_rust
ln -sfn "$root/usr/lib/rustlib/$target" "$rust/lib/rustlib/$target"

rm -rf "$work/arm64-wheel"
CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER=aarch64-linux-gnu-gcc "$bin/maturin" build -q --release \
    --locked --target $target --compatibility linux --target-dir "$work/build" --out "$work/arm64-wheel"
unset LD_LIBRARY_PATH
"$bin/uv" pip install -q --reinstall --python "$bin/python" --python-version 3.11 --python-platform $target \
    --target "$work/arm64-site" "$work"/arm64-wheel/*.whl pytest hypothesis mpmath

python=(env PYTHONPATH="$work/arm64-site" qemu-aarch64-static -cpu cortex-a72 -L "$root" "$root/usr/bin/python3.11")
"${python[@]}" scripts/smoke.py | grep -F '(neon)'
"${python[@]}" -m pytest -q "${emulated[@]}"
