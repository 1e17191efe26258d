#!/usr/bin/env bash
# Tries the Rust code for other machines, from Debian on x86-64: the core's tests on ARM Linux under
# qemu, a build for ARM Macs, and the library for Windows. The argument is a folder for the tools.
set -euo pipefail
tools=$1/cross
crate=(--manifest-path src/rust/Cargo.toml --locked)
linux=aarch64-unknown-linux-gnu mac=aarch64-apple-darwin windows=x86_64-pc-windows-gnu

has_targets() {
  for target in $linux $mac $windows; do
    [[ -d $(rustc --print target-libdir --target "$target") ]] || return 1
  done
}

# conda-forge's Rust stays in its own folder, so the user's is left as it is. It has no standard
# library for some targets, so cargo builds those from their source.
if ! has_targets; then
  if ! command -v micromamba > /dev/null; then
    echo "Run: rustup target add $linux $mac $windows" >&2
    exit 1
  fi
  [[ -d $tools ]] || micromamba create --quiet --yes --prefix "$tools" --channel conda-forge rust rust-src
  export PATH=$tools/bin:$PATH RUSTC_BOOTSTRAP=1 CARGO_UNSTABLE_BUILD_STD=std,panic_unwind
fi
export CARGO_TARGET_DIR=$1/cross-target

tools/dev/cross-windows.sh "$1/windows"

# One test multiplies large matrices, which takes too long when the processor is emulated.
CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER=aarch64-linux-gnu-gcc \
  CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER="qemu-aarch64 -L /usr/aarch64-linux-gnu" \
  cargo test "${crate[@]}" --package ctmcbridge-core --lib --target $linux -- --skip matrix_and_vector_pruning_agree

# A static library needs no linker. It is not linked to an R here.
cargo rustc "${crate[@]}" --lib --crate-type staticlib --target $mac
