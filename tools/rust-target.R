# Chooses the Rust target that R can link, and checks that Rust can build for it.

# `platform` is R's, and `compiler` the C compiler that built R. `host` is what rustc builds for by
# default. A target that the user has `wished` for is taken if this R can link it.
rust_target <- function(platform, compiler, host, wished = "") {
  arch <- sub("-.*", "", sub("^arm64", "aarch64", platform))
  if (grepl("mingw", platform)) {
    # Rust's default on Windows is MSVC. Rtools is GCC, or LLVM on ARM.
    is_llvm <- arch == "aarch64" || grepl("clang", compiler)
    paste0(arch, "-pc-windows-", if (is_llvm) "gnullvm" else "gnu")
  } else if (grepl("darwin", platform)) {
    # On Apple silicon, either R or Rust may be an Intel build.
    paste0(arch, "-apple-darwin")
  } else {
    system_of <- function(target) sub("^[^-]*-[^-]*-", "", target)
    is_linkable <- startsWith(wished, paste0(arch, "-")) && system_of(wished) == system_of(host)
    if (is_linkable) wished else host
  }
}

# Some crates run programs of their own while they are built, and those are linked for the host.
check_linker <- function(rustc, host) {
  source <- tempfile(fileext = ".rs")
  writeLines("fn main() {}", source)
  program <- tempfile(fileext = ".exe")
  linker <- Sys.getenv(paste0("CARGO_TARGET_", toupper(gsub("-", "_", host)), "_LINKER"))
  flags <- if (nzchar(linker)) shQuote(paste0("-Clinker=", linker))
  # As in Makevars.win.in, an empty file stands for the libgcc_eh that Rtools lacks.
  stub <- tempfile()
  dir.create(stub)
  file.create(file.path(stub, "libgcc_eh.a"))
  before <- Sys.getenv("LIBRARY_PATH")
  on.exit(Sys.setenv(LIBRARY_PATH = before))
  Sys.setenv(LIBRARY_PATH = paste(before, stub, sep = ";"))
  ask(rustc, shQuote(source), "--crate-name", "probe", "-o", shQuote(program), flags)
  if (!file.exists(program)) {
    stop_install("Rust has no working linker for ", host, ".\n", linker_advice(host))
  }
}

linker_advice <- function(host) {
  if (grepl("^x86_64.*msvc$", host)) {
    paste(
      "Run `rustup default stable-x86_64-pc-windows-gnu`, which brings its own linker, or install",
      "the C++ Build Tools of Visual Studio."
    )
  } else if (endsWith(host, "msvc")) {
    "Install the C++ Build Tools of Visual Studio."
  } else {
    "Install the Rtools for your version of R, and put its compilers on the PATH."
  }
}

checked_target <- function(rustc) {
  host <- ask(rustc, "--print", "host-tuple")[1]
  wished <- Sys.getenv("CARGO_BUILD_TARGET")
  target <- rust_target(R.version$platform, Sys.getenv("R_COMPILED_BY"), host, wished)
  if (nzchar(wished) && wished != target) {
    message("Building for ", target, ", as this R cannot link CARGO_BUILD_TARGET=", wished)
  }
  if (!isTRUE(dir.exists(ask(rustc, "--print", "target-libdir", "--target", target)[1]))) {
    stop_install(
      "This R needs Rust's target ", target, ", which is not installed.\n",
      "Run `rustup target add ", target, "`."
    )
  }
  # Elsewhere Rust links with the C compiler, which R needs anyway.
  if (grepl("windows", host)) {
    check_linker(rustc, host)
  }
  target
}
