# Writes inst/COPYRIGHTS, which credits every crate that a release carries.

json <- system2(
  "cargo",
  c(
    "metadata", "--format-version", "1", "--locked",
    "--manifest-path", "src/rust/Cargo.toml"
  ),
  stdout = TRUE
)
crates <- jsonlite::fromJSON(json)$packages
crates <- crates[!is.na(crates$source), ]
crates <- crates[order(crates$name, crates$version, method = "radix"), ]
authors <- vapply(seq_len(nrow(crates)), FUN.VALUE = "", function(i) {
  names <- trimws(sub("<.*", "", unlist(crates$authors[i])))
  if (length(names)) toString(names) else paste("The", crates$name[i], "developers")
})
text <- c(
  "The source release of ctmcbridge carries these Rust crates, with their",
  "licence texts, in src/rust/vendor.tar.xz. Each is the copyright of its",
  "authors.",
  paste0(
    "\n", crates$name, " ", crates$version, "\n  Authors: ", authors,
    "\n  Licence: ", crates$license
  )
)
writeLines(enc2utf8(text), "inst/COPYRIGHTS", useBytes = TRUE)
