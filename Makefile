# Every target does its own set-up. All use the release profile, so libtorch's bindings compile once.
CARGO ?= cargo
PYTHON ?= python3
BIN := $(or $(CARGO_TARGET_DIR),target)/release

# Starts a recipe that needs libtorch. A LIBTORCH of the user's own wins.
TORCH = LIBTORCH="$${LIBTORCH:-$$($(PYTHON) scripts/libtorch.py)}" && export LIBTORCH &&

.PHONY: build demo test lint bench kernels install

build:
	$(TORCH) $(CARGO) build --release --locked --workspace

# Beside look-ahead, the rows are the tuned settings, those with the network, and those with forest search.
DEMO = runs/demo/model.safetensors
demo: build
	$(BIN)/mcfs train --config configs/demo.toml --out runs/demo --force
	$(BIN)/mcfs compare --generate uncolourable --set colours=3 --set degree=4.9 --set unsat=false \
		--vars 540 --count 8 --policy $(DEMO)@0 --policy $(DEMO) --policy $(DEMO)@0+search

# TESTS=--include-ignored adds the tests that need other programs or the shared files.
test:
	$(TORCH) $(CARGO) test --release --locked --workspace -- $(TESTS)

lint:
	$(CARGO) fmt --all --check
	$(TORCH) $(CARGO) clippy --release --locked --workspace --all-targets --all-features -- -D warnings

# For example: make bench B="peers --quick"
bench: build
	$(BIN)/mcfs-bench $(or $(B),--help)

kernels:
	$(TORCH) $(CARGO) bench --locked --workspace --bench kernels -- $(B)

install:
	$(CARGO) install --locked --target-dir target --path apps/mcfs
	$(TORCH) $(CARGO) install --locked --target-dir target --path apps/train
