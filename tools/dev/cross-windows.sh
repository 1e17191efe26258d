#!/usr/bin/env bash
# Links the Windows library with the package's own flags. Then runs a client of its C interface, and
# the core's tests, under Wine. R is a mock. `cross.sh` calls this with a folder to work in.
set -euo pipefail
target=x86_64-pc-windows-gnu cc=x86_64-w64-mingw32-gcc
sources=$PWD/tools/dev/windows work=$1
export WINEPREFIX=$work/wine WINEDEBUG=-all WINEPATH=$work
export CARGO_TARGET_X86_64_PC_WINDOWS_GNU_LINKER=$cc CARGO_TARGET_X86_64_PC_WINDOWS_GNU_RUNNER=wine
mkdir -p "$work"

# A standard library that cargo builds lacks these two objects, which hold nothing on x86-64.
if [[ -n ${CARGO_UNSTABLE_BUILD_STD:-} ]]; then
  for object in rsbegin.o rsend.o; do
    $cc -c -x c /dev/null -o "$work/$object"
  done
  export CARGO_TARGET_X86_64_PC_WINDOWS_GNU_RUSTFLAGS="-L $work"
fi

(cd src && sh ../tools/build-rust.sh cargo --target $target)
libraries=$(sed "s|@TARGET_DIR@|$CARGO_TARGET_DIR|; s|@RELEASE_DIR@|$target/release|" src/Makevars.win.in |
  make --no-print-directory --file - --eval 'show: ; @echo $(PKG_LIBS)' show)
read -ra libraries <<< "$libraries"
read -ra includes <<< "$(R CMD config --cppflags) -I$PWD/inst/include"
entry=$PWD/src/entrypoint.c exports=$(ls "$PWD"/src/*.def)

(
  cd "$work"
  $cc -O2 -c "$entry" "${includes[@]}"
  $cc -O2 -c "$sources/mock-r.c"
  # All else that R exports is a stub. Any other symbol that is missing fails the link.
  nm --dynamic --defined-only "$(R RHOME)/lib/libR.so" |
    grep -vwFf <(x86_64-w64-mingw32-nm --defined-only --format=just-symbols mock-r.o) |
    awk '$3 ~ /^(R|Rf)_|^[A-Z_]+$|_rand$|RNGstate$|^RE?printf$|^(SET|ALT)[A-Z]|^vmax/ {
      print $2 == "T" ? "void *" $3 "(void) { return 0; }" : "void *" $3 ";"
    }' > stubs.c
  $cc -shared -o R.dll mock-r.o stubs.c
  $cc -shared -o bcryptprimitives.dll "$sources/bcryptprimitives.c"
  $cc -shared -static-libgcc -o ctmcbridge.dll "$exports" entrypoint.o "${libraries[@]}" R.dll
  x86_64-w64-mingw32-g++ -O2 -static -o client.exe "$sources/client.cpp" "${includes[@]}" ctmcbridge.dll R.dll
  wine client.exe
)
cargo test --manifest-path src/rust/Cargo.toml --locked --package ctmcbridge-core --lib --target $target
