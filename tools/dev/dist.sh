#!/usr/bin/env bash
# Builds the release tarball, with its crates, into the folder that is the argument.
set -euo pipefail
build=$1
stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT

mkdir -p "$build" "$stage/ctmcbridge"
git ls-files -z --cached --others --exclude-standard |
  tar -c --null --ignore-failed-read -T - | tar -x -C "$stage/ctmcbridge"
cd "$stage"
cargo vendor --quiet --locked --manifest-path ctmcbridge/src/rust/Cargo.toml vendor > /dev/null
tar -c --owner=0 --group=0 vendor | xz -9 > ctmcbridge/src/rust/vendor.tar.xz

# Building the vignettes installs the package. Vendored crates would outdate the shared cache.
env -u CARGO_TARGET_DIR R CMD build ctmcbridge
rm -f "$build"/ctmcbridge_*.tar.gz
mv ctmcbridge_*.tar.gz "$build"
ls -lh "$build"/ctmcbridge_*.tar.gz
