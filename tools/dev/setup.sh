#!/usr/bin/env bash
# Installs what is missing, from Debian's packages, for `demo`, `test`, `bench`, `cross` or `all`.
set -euo pipefail

r_packages=(ape cli msm)
programs=(R:r-base-dev cc:r-base-dev)
if [[ $1 != demo && $1 != cross ]]; then
  r_packages+=(bit64 ctmcd data.table expm future future.apply generics haven lubridate markovchain)
  r_packages+=(coda Matrix phangorn phytools posterior Rcpp survival testthat units withr)
fi
if [[ $1 == bench ]]; then
  programs+=(codeml:paml iqtree2:iqtree phyloFit:phast beast-mcmc:beast-mcmc javac:default-jdk-headless)
fi
if [[ $1 == cross ]]; then
  programs+=(qemu-aarch64:qemu-user aarch64-linux-gnu-gcc:gcc-aarch64-linux-gnu)
  programs+=(x86_64-w64-mingw32-g++:g++-mingw-w64-x86-64-win32 wine:wine)
fi
if [[ $1 == all ]]; then
  r_packages+=(knitr lintr pkgdown pkgload remotes rmarkdown roxygen2 spelling)
  programs+=(checkbashisms:devscripts git:git pandoc:pandoc pngquant:pngquant qpdf:qpdf xz:xz-utils)
fi

if ! command -v cargo > /dev/null; then
  echo "cargo was not found. Install Rust from https://rustup.rs, then run this again." >&2
  exit 1
fi

missing=()
for entry in "${programs[@]}"; do
  command -v "${entry%%:*}" > /dev/null || missing+=("${entry#*:}")
done
absent=("${r_packages[@]}")
if command -v Rscript > /dev/null; then
  read -ra absent <<< "$(Rscript -e 'x <- commandArgs(TRUE); cat(x[!x %in% .packages(TRUE)])' "${r_packages[@]}")"
fi
# R itself can be there without the headers and libraries that a build needs.
if command -v dpkg > /dev/null && dpkg -s r-base-core &> /dev/null && ! dpkg -s r-base-dev &> /dev/null; then
  missing+=(r-base-dev)
fi
# The peers get a fast BLAS, and codeml its example.
if [[ $1 == bench ]] && command -v dpkg > /dev/null; then
  for package in libopenblas0-serial paml-doc; do
    dpkg -s "$package" &> /dev/null || missing+=("$package")
  done
fi
if [[ $1 == cross ]] && [[ ! -f /usr/aarch64-linux-gnu/lib/crt1.o ]]; then
  missing+=(libc6-dev-arm64-cross)
fi
if [[ $1 == cross ]] && command -v dpkg > /dev/null && ! dpkg -s wine64 &> /dev/null; then
  missing+=(wine64)
fi
for package in ${absent[@]+"${absent[@]}"}; do
  missing+=("r-cran-$(tr '[:upper:]' '[:lower:]' <<< "$package")")
done
[[ ${#missing[@]} -gt 0 ]] || exit 0

give_up() {
  echo "$1" >&2
  echo "On Debian or Ubuntu, run as root: apt-get update && apt-get install ${missing[*]}" >&2
  echo "Elsewhere, install R 4.2 or later with its build tools, and these R packages:" >&2
  echo "  ${r_packages[*]}" >&2
  exit 1
}

command -v apt-get > /dev/null || give_up "Some tools are missing, and there is no apt-get."
as_root=(env DEBIAN_FRONTEND=noninteractive)
if [[ $EUID -ne 0 ]]; then
  command -v sudo > /dev/null || give_up "Some tools are missing, and installing them takes root."
  as_root=(sudo "${as_root[@]}")
fi
echo "Installing ${missing[*]}"
"${as_root[@]}" apt-get -qq update || give_up "The package lists could not be fetched."
"${as_root[@]}" apt-get -qq install -y --no-install-recommends "${missing[@]}" > /dev/null ||
  give_up "The packages could not be installed."
