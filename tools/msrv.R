# Stops the install, with advice, unless Rust is there and new enough.

needs <- read.dcf("DESCRIPTION", "SystemRequirements")
oldest <- sub(".*rustc >= ([0-9.]+).*", "\\1", needs)

# rustup installs here, and R may not have been started from a login shell.
home <- Sys.getenv(if (.Platform$OS.type == "windows") "USERPROFILE" else "HOME")
search_path <- c(Sys.getenv("PATH"), file.path(home, ".cargo", "bin"))
Sys.setenv(PATH = paste(search_path, collapse = .Platform$path.sep))

refuse <- function(problem, advice) {
  message(
    "\nctmcbridge needs Rust ", oldest, " or later, but ", problem, ".\n",
    advice, " Then install ctmcbridge again.\n"
  )
  quit(status = 1)
}

for (tool in c("cargo", "rustc")) {
  reply <- if (nzchar(Sys.which(tool))) {
    suppressWarnings(system2(tool, "--version", stdout = TRUE))[1]
  }
  version <- regmatches(reply, regexpr("[0-9]+[.][0-9]+[.][0-9]+", reply))
  if (length(version) == 0) {
    refuse(
      paste("no working", tool, "was found on the PATH or in ~/.cargo/bin"),
      "Install Rust from https://rustup.rs."
    )
  }
  if (numeric_version(version) < oldest) {
    refuse(
      paste("this", tool, "is version", version),
      "Run `rustup update`, or install Rust from https://rustup.rs."
    )
  }
  message("Using ", reply)
}
