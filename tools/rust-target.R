# The Rust target that R can link, or NULL if it is the `host` that rustc builds for anyway.
# `compiler` is the C compiler that built R.
rust_target <- function(platform, compiler, host) {
  arch <- if (grepl("^(aarch64|arm64)", platform)) "aarch64" else "x86_64"
  if (grepl("mingw", platform)) {
    # Rust's default on Windows is MSVC. Rtools is GCC, or LLVM on ARM.
    is_llvm <- arch == "aarch64" || grepl("clang", compiler)
    paste0(arch, "-pc-windows-", if (is_llvm) "gnullvm" else "gnu")
  } else if (grepl("darwin", platform) && !startsWith(host, arch)) {
    # On Apple silicon, either R or Rust may be an Intel build.
    paste0(arch, "-apple-darwin")
  }
}

ask_rustc <- function(...) suppressWarnings(system2("rustc", c(...), stdout = TRUE))

# Stops the install, with advice, unless Rust has its standard library for the target.
checked_target <- function() {
  host <- ask_rustc("--print", "host-tuple")[1]
  target <- rust_target(R.version$platform, Sys.getenv("R_COMPILED_BY"), host)
  if (is.null(target)) {
    return(NULL)
  }
  if (!dir.exists(ask_rustc("--print", "target-libdir", "--target", target)[1])) {
    message(
      "\nThis R needs Rust's target ", target, ", which is not installed.\n",
      "Run `rustup target add ", target, "`. Then install ctmcbridge again.\n"
    )
    quit(status = 1)
  }
  target
}
