#!/usr/bin/env bash
# The crate's own tests, built for Windows and run under Wine. Debian has no Python for Windows, so
# the wheel cannot be tried.
. "$(dirname "$0")/common.sh"

need_packages wine wine64 gcc-mingw-w64-x86-64
debian_rust
export WINEPREFIX=$work/wine WINEDEBUG=-all CARGO_TARGET_X86_64_PC_WINDOWS_GNU_RUNNER=wine

# Rust's standard library takes random bytes from a library that Wine 8 lacks.
x86_64-w64-mingw32-gcc -shared -o "$work/bcryptprimitives.dll" -x c - <<'C'
unsigned char SystemFunction036(void *bytes, unsigned long count);
int ProcessPrng(void *bytes, unsigned long long count) { return SystemFunction036(bytes, count); }
C
export WINEPATH=$work

RUSTC_BOOTSTRAP=1 cargo test --locked -Zbuild-std --target x86_64-pc-windows-gnu --target-dir "$work/build" --tests
