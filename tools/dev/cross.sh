#!/usr/bin/env bash
# Tries the Rust code for other machines, from Debian on x86-64: the core's tests on ARM Linux under
# qemu, a build for ARM Macs, and a type check for MSVC. The argument is a folder for the tools.
set -euo pipefail
tools=$1/cross
crate=(--manifest-path src/rust/Cargo.toml --locked)
linux=aarch64-unknown-linux-gnu mac=aarch64-apple-darwin windows=x86_64-pc-windows-msvc

has_targets() {
  for target in $linux $mac $windows; do
    [[ -d $(rustc --print target-libdir --target "$target") ]] || return 1
  done
}

# conda-forge's Rust stays in its own folder, so the user's is left as it is.
if ! has_targets; then
  if [[ ! -d $tools ]] && command -v micromamba > /dev/null; then
    micromamba create --quiet --yes --prefix "$tools" --channel conda-forge \
      rust rust-src rust-std-$linux rust-std-$mac rust-std-$windows
  fi
  PATH=$tools/bin:$PATH
fi
if ! has_targets; then
  echo "Run: rustup target add $linux $mac $windows" >&2
  exit 1
fi
export CARGO_TARGET_DIR=$1/cross-target

# One test multiplies large matrices, which takes too long when the processor is emulated.
CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER=aarch64-linux-gnu-gcc \
  CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER="qemu-aarch64 -L /usr/aarch64-linux-gnu" \
  cargo test "${crate[@]}" --package ctmcbridge-core --lib --target $linux -- --skip matrix_and_vector_pruning_agree

# A static library needs no linker. Neither result is linked to an R here.
cargo rustc "${crate[@]}" --lib --crate-type staticlib --target $mac
cargo check "${crate[@]}" --workspace --target $windows
