# Shared by the scripts of `make test-platforms`. They need Debian 12 on x86-64, and root for apt.
set -euo pipefail

repository=$PWD
work=$repository/target/platforms
bin=$repository/.venv/bin
mkdir -p "$work"

# What runs under emulation: the tests that start no second interpreter, with fewer random examples,
# and with one of the large batches for top_k, which take a minute each there.
emulated=(--hypothesis-profile emulated tests/scoring/numerics tests/scoring/test_pickle.py
    -k 'not large_enough_to_skip or standard-2-200')

need_packages() {
    dpkg -s "$@" >/dev/null 2>&1 && return
    apt-get update -qq
    apt-get install -y -qq --no-install-recommends "$@" >/dev/null
}

# environment NAME PYTHON [UV ARGUMENTS...]: a clean one, with the wheel in it.
environment() {
    "$bin/uv" venv -q --clear --python "$2" "$work/$1"
    "$bin/uv" pip install -q --python "$work/$1" dist/*x86_64.whl pytest hypothesis mpmath "${@:3}"
}

# unpack ARCHITECTURE FOLDER PACKAGES...: with all that they depend on, but without installing them.
unpack() {
    [ -d "$2" ] && return
    local state=$work/apt-$1 deb
    mkdir -p "$state"/{lists,archives}/partial
    touch "$state/status"
    local apt=(apt-get -qq -o APT::Architecture="$1" -o APT::Architectures="$1" -o APT::Sandbox::User=root
        -o Dir::State="$state" -o Dir::State::status="$state/status" -o Dir::Cache="$state")
    "${apt[@]}" update
    "${apt[@]}" install --download-only --no-install-recommends -y "${@:3}"
    for deb in "$state"/archives/*.deb; do dpkg -x "$deb" "$2.part"; done
    mv "$2.part" "$2"
}

# Debian's Rust, since its standard library can be had for other targets. It stays off the system.
debian_rust() {
    rust=$work/rust/usr
    unpack amd64 "$work/rust" rustc-web rust-web-src
    mkdir -p "$work/libraries"
    ln -sf "$rust"/lib/{,x86_64-linux-gnu/}lib{rustc_driver,std-,LLVM,z3,edit}* "$work/libraries" 2>/dev/null || true
    export RUSTC=$rust/bin/rustc LD_LIBRARY_PATH=$work/libraries
}
