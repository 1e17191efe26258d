name: R CMD check

on:
  push:
    branches: [main]
  pull_request:

permissions: read-all

jobs:
  check:
    name: ${{ matrix.os }}, R ${{ matrix.r }}, Rust ${{ matrix.rust }}
    runs-on: ${{ matrix.os }}
    strategy:
      fail-fast: false
      matrix:
        include:
          - {os: ubuntu-latest, r: release, rust: stable}
          - {os: ubuntu-latest, r: devel, rust: stable}
          - {os: ubuntu-latest, r: oldrel-1, rust: stable}
          # The oldest Rust that DESCRIPTION allows.
          - {os: ubuntu-latest, r: release, rust: "1.87"}
          - {os: macos-latest, r: release, rust: stable}
          # The toolchain that the README prescribes.
          - {os: windows-latest, r: release, rust: stable-x86_64-pc-windows-gnu}
    steps:
      - uses: actions/checkout@v4
      - name: Install Rust
        run: |
          rustup toolchain install ${{ matrix.rust }} --profile minimal --no-self-update
          rustup default ${{ matrix.rust }}
      - uses: r-lib/actions/setup-pandoc@v2
      - uses: r-lib/actions/setup-r@v2
        with:
          r-version: ${{ matrix.r }}
          # R devel has no binary packages of its own.
          http-user-agent: ${{ matrix.r == 'devel' && 'release' || 'default' }}
          use-public-rspm: true
      - uses: r-lib/actions/setup-r-dependencies@v2
        with:
          extra-packages: any::rcmdcheck
      - run: cargo test --locked --manifest-path src/rust/Cargo.toml --package ctmcbridge-core
      - uses: r-lib/actions/check-r-package@v2
