# Everything that is built goes to .build, and the package to a library of its own there.
BUILD := $(CURDIR)/.build
CRATE := --manifest-path src/rust/Cargo.toml
SETUP := tools/dev/setup.sh
CHAINS := 5000

export CARGO_TARGET_DIR ?= $(BUILD)/target
# rustup's cargo comes first, since a system's own may be too old.
export PATH := $(HOME)/.cargo/bin:$(PATH)
export R_LIBS := $(BUILD)/library$(if $(R_LIBS),:$(R_LIBS))

.PHONY: demo test test-core build install lint docs site dist check cross bench regret coverage optima costs fuzz clean

demo: build
	Rscript tools/dev/demo.R "$(BUILD)/demo.png"

test: build test-core
	@$(SETUP) test
	NOT_CRAN=true TESTTHAT_PARALLEL=true Rscript tools/dev/test.R

test-core:
	cargo test $(CRATE) --locked --package ctmcbridge-core

build:
	@$(SETUP) demo
	@mkdir -p "$(BUILD)/library"
	R CMD INSTALL --library="$(BUILD)/library" .

install:
	@$(SETUP) demo
	env -u R_LIBS R CMD INSTALL .

lint: build
	@$(SETUP) all
	cargo fmt $(CRATE) --all --check
	cargo check $(CRATE) --locked --workspace
	cargo clippy $(CRATE) --locked --workspace --all-targets -- --deny warnings
	Rscript tools/dev/lint.R

docs:
	@$(SETUP) all
	cd src && R CMD cargo run --manifest-path rust/Cargo.toml --locked --profile test --bin document
	Rscript tools/dev/credit-crates.R
	$(MAKE) build
	Rscript -e 'roxygen2::roxygenise(load_code = function(path) pkgload::load_all(path, compile = FALSE, helpers = FALSE, quiet = TRUE)$$env)'

site: build
	@$(SETUP) all
	Rscript -e 'options(pkgdown.internet = FALSE)' \
		-e 'pkgdown::build_site(install = FALSE, new_process = FALSE, preview = FALSE)'

dist: build
	@$(SETUP) all
	tools/dev/dist.sh "$(BUILD)"

check: dist
	tools/dev/check.sh "$(BUILD)" $(CHECK_FLAGS)

cross:
	@$(SETUP) cross
	tools/dev/cross.sh "$(BUILD)"

bench: build
	@$(SETUP) bench
	Rscript bench/run.R

regret: build
	Rscript bench/regret.R

coverage: build
	Rscript bench/coverage.R
	Rscript bench/calibration.R

optima: build
	Rscript bench/optima.R

costs: build
	Rscript data-raw/default-costs.R

fuzz: build
	@$(SETUP) test
	NOT_CRAN=true CTMCBRIDGE_CHAINS=$(CHAINS) TESTTHAT_PARALLEL=true Rscript tools/dev/test.R properties

clean:
	rm -rf "$(BUILD)" src/*.o src/*.so src/Makevars src/rust/target
