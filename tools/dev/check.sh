#!/usr/bin/env bash
# Checks the release tarball, and both ways to install, from outside the checkout.
# The arguments are the folder that holds the tarball, and any further flags for the check.
set -euo pipefail
root=$PWD
tarball=$(ls "$1"/ctmcbridge_*.tar.gz)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
unset R_LIBS CARGO_TARGET_DIR NOT_CRAN

# The first R code in the README is its example.
awk '/^```r$/ { inside = 1; next } inside && /^```$/ { exit } inside' "$root/README.md" > example.R
run_example() {
  R_LIBS="$work/$1" Rscript -e 'source("example.R")' \
    -e 'cat("The README example ran with", find.package("ctmcbridge"), "\n")'
}

# Only the checks that need the internet or LaTeX are off. CRAN forbids a package to strip its own
# library, so R does that here, or else Rust's symbols would add 2 MB. The package still takes 5.4 MB,
# over the 5 at which R before 4.5 gives a note. So the bound here is 6.
# The check reads the global symbols, so those stay.
_R_SHLIB_STRIP_=true R_STRIP_SHARED_LIB="strip --discard-all" _R_CHECK_PKG_SIZES_THRESHOLD_=6 \
  CARGO_NET_OFFLINE=true _R_CHECK_CRAN_INCOMING_REMOTE_=false _R_CHECK_SYSTEM_CLOCK_=false \
  R CMD check --as-cran --no-manual "${@:2}" "$tarball"
grep -qx "Status: OK" ctmcbridge.Rcheck/00check.log
run_example ctmcbridge.Rcheck

# This has only to show that the commit holds all that a build needs, so it is not optimised.
if [[ -z ${SKIP_GIT_INSTALL:-} ]]; then
  mkdir from-git
  CARGO_PROFILE_RELEASE_OPT_LEVEL=0 CARGO_PROFILE_RELEASE_LTO=off \
    Rscript -e 'remotes::install_git(commandArgs(TRUE), lib = "from-git", dependencies = FALSE, upgrade = "never")' \
    "file://$root"
  run_example from-git
fi
