# Every target does its own set-up. All use the release profile, so HiGHS and libtorch's bindings compile once.
CARGO ?= cargo
PYTHON ?= python3
BIN := $(or $(CARGO_TARGET_DIR),target)/release

# These start a recipe that needs libtorch, or also the tools that build HiGHS. Those of the user's own win.
LIBTORCH_SET_UP = LIBTORCH="$${LIBTORCH:-$$($(PYTHON) scripts/libtorch.py)}" && export LIBTORCH &&
SET_UP = $(LIBTORCH_SET_UP) tools="$$($(PYTHON) scripts/highs_tools.py)" && eval "$$tools" &&
# Every crate, with integer programming.
ALL = --locked --workspace --features milp

.PHONY: build demo test lint bench kernels install

build:
	$(SET_UP) $(CARGO) build --release $(ALL)

# Beside look-ahead, the rows are the tuned settings, those with the network, and those with forest search.
DEMO = runs/demo/model.safetensors
# It needs neither HiGHS nor the benchmarks. With --workspace, what it compiles serves `make test` too.
demo:
	$(LIBTORCH_SET_UP) $(CARGO) build --release --locked --workspace --bin mcfs --bin mcfs-train
	$(BIN)/mcfs train --config configs/demo.toml --out runs/demo --force
	$(BIN)/mcfs compare --generate uncolourable --set colours=3 --set degree=4.9 --set unsat=false \
		--vars 540 --count 8 --policy $(DEMO)@0 --policy $(DEMO) --policy $(DEMO)@0+search

# TESTS=--include-ignored adds the tests that need other programs or the shared files, and FEATURES=milp those that
# train on integer programs.
FEATURES ?= mcfs-tests/milp
test:
	$(SET_UP) $(CARGO) test --release --locked --workspace --features $(FEATURES) -- $(TESTS)

lint:
	$(CARGO) fmt --all --check
	$(SET_UP) $(CARGO) clippy --release --locked --workspace --all-targets --all-features -- -D warnings

# For example: make bench B="knuth --quick"
bench: build
	$(BIN)/mcfs-bench $(or $(B),--help)

kernels:
	$(SET_UP) $(CARGO) bench --locked --workspace --bench kernels -- $(B)

install:
	$(SET_UP) $(CARGO) install --locked --target-dir target --features milp --path apps/mcfs
	$(SET_UP) $(CARGO) install --locked --target-dir target --features milp --path apps/train
