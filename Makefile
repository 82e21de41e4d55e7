# Every target sets up what it needs. Python 3.11+ and Rust 1.89+ have to be there.

PYTHON ?= python3
BIN := .venv/bin
# torch and the other peers live apart, so that `make test` stays free of them.
PEERS := .venv-integrations/bin
RUST := Cargo.toml Cargo.lock $(shell find src -name '*.rs')
INTEGRATIONS := $(addprefix python/fastehvi_rs/integrations/,ax.py botorch optuna)

.PHONY: demo test lint test-integrations wheel test-wheel bench bench-rust bench-peers bench-paper \
	bench-integrations

demo: .venv/design.ready
	$(BIN)/python examples/million.py
	@mkdir -p out
	$(BIN)/fastehvi replay examples/niti_synthetic.csv --features Ni,precipitate_fraction \
		--target Af=30 --target hysteresis=40 --maximize strain \
		--runs 5 --initial 5 --steps 25 --plot out/demo.png
	@echo "The plot is out/demo.png"

test: lint
	cargo test --locked
	@for level in $$($(BIN)/python -c 'import fastehvi_rs as fe; print(*fe._core.simd_levels()[1:])'); \
	do echo "FASTEHVI_SIMD=$$level"; FASTEHVI_SIMD=$$level $(BIN)/pytest -q tests/numerics || exit 1; done
	$(BIN)/pytest -q

lint: .venv/test.ready
	cargo fmt --check
	PYO3_PYTHON=$(abspath $(BIN)/python) cargo clippy --locked --all-targets --all-features -- -D warnings
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy python $(addprefix --exclude ,$(INTEGRATIONS))

test-integrations: .venv-integrations/test-integrations.ready
	$(PEERS)/mypy --cache-dir .venv-integrations/mypy $(INTEGRATIONS)
	$(PEERS)/pytest -q tests/integrations

wheel: $(BIN)/pip
	$(BIN)/pip install -q --group wheel
	rm -rf dist
	PATH="$(abspath $(BIN)):$$PATH" maturin build --release --locked --out dist --target-dir target/wheel \
		$(if $(filter Linux,$(shell uname)),--zig --compatibility manylinux2014)
	$(BIN)/maturin sdist --out dist

test-wheel: wheel
	bash scripts/check_installs.sh $(BIN)/python

bench: .venv/bench.ready
	$(BIN)/python benches/speed.py
	$(BIN)/python benches/building.py $(if $(AGAINST),--against $(AGAINST))

bench-rust:
	cargo bench --bench core

bench-peers: .venv-integrations/bench.ready
	@mkdir -p out
	$(PEERS)/python benches/peers.py --plot out/peers.png

bench-paper: .venv/bench.ready
	$(BIN)/python benches/paper.py $(if $(FRONTS),--fronts $(FRONTS))

bench-integrations: .venv-integrations/bench-integrations.ready
	PATH="$(abspath $(PEERS)):$$PATH" python benches/acquisition.py
	PATH="$(abspath $(PEERS)):$$PATH" python benches/optimisation.py
	$(PEERS)/python benches/ax_runs.py --plot out/ax.png

.SECONDARY:

%/bin/pip:
	$(PYTHON) -m venv $*
	$*/bin/python -m pip install -q 'pip>=25.1'

# An editable install builds the extension module into python/, where both environments find it.
.venv/design.ready: pyproject.toml $(RUST) | $(BIN)/pip
	$(BIN)/pip install -q --group build
	PATH="$(abspath $(BIN)):$$PATH" pip install -q --no-build-isolation -e '.[design,dask]'
	@touch $@

.venv-integrations/extras.ready: pyproject.toml $(RUST) | $(PEERS)/pip
	$(PEERS)/pip install -q --group build
	PATH="$(abspath $(PEERS)):$$PATH" pip install -q --no-build-isolation -e '.[ax,botorch,design,optuna]'
	@touch $@

.venv/%.ready: .venv/design.ready
	$(BIN)/pip install -q --group $*
	@touch $@

.venv-integrations/%.ready: .venv-integrations/extras.ready
	$(PEERS)/pip install -q --group $*
	@touch $@
