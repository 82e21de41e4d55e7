# Every target sets up what it needs. Python 3.11+ and Rust 1.89+ have to be there.

PYTHON ?= python3
BIN := .venv/bin
# torch and the other peers live apart, so that `make test` stays free of them.
PEERS := .venv-integrations/bin
RUST := Cargo.toml Cargo.lock $(shell find src -name '*.rs')
INTEGRATIONS := $(addprefix python/fastehvi_rs/integrations/,ax botorch optuna)
# The tests of what is compiled for each instruction set.
BY_LEVEL := tests/scoring/numerics tests/optimiser/models/test_gp.py
PLATFORMS ?= packaging newest free-threaded oldest old-cpu arm64 windows
DATA_FOLDER = $(or $(DATA),$(error DATA must name the folder with re_problems.json))
TABLES_FOLDER = $(or $(TABLES),$(error TABLES must name the folder of tables))
INSTALL := $(BIN)/uv pip install -q --python

# uv then trusts the certificates that the system does, as pip would behind a proxy.
export UV_SYSTEM_CERTS := true
# uv leaves bytecode to the first import. Without it, every process would compile SciPy anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: app demo docs test lint test-integrations wheel test-wheel test-platforms bench bench-rust \
	bench-peers bench-paper bench-rays bench-integrations bench-optimiser bench-tables \
	bench-noise bench-tuning bench-suite bench-costs bench-lab bench-app

demo: .venv/demo.ready
	$(BIN)/python examples/million.py
	@mkdir -p out
	$(BIN)/fastehvi suggest examples/niti_synthetic_started.csv --features Ni,precipitate_fraction \
		--target Af=30 --maximize strain -n 4 --report out/report.html
	$(BIN)/fastehvi replay examples/niti_synthetic.csv --features Ni,precipitate_fraction \
		--target Af=30 --target hysteresis=40 --maximize strain \
		--runs 5 --initial 5 --steps 25 --plot out/demo.png
	@echo "Open out/report.html and out/demo.png"

# The example is a copy, so that it may be changed. APP may add flags, such as --no-browser.
app: .venv/demo.ready
	@mkdir -p out && test -d out/coating || cp -R tests/samples/coating out/coating
	$(BIN)/fastehvi app out/coating $(APP)

# The docstrings are read from the source, so nothing is compiled.
docs: $(BIN)/uv
	$(INSTALL) $(BIN)/python --group docs
	rm -rf out/pages && mkdir -p out && cp -R docs out/pages
	sed 's|](docs/|](|g' README.md > out/pages/index.md
	$(BIN)/zensical build --clean --strict
	@echo "Open out/site/index.html"

# The tests' matrices are small, and BLAS threads would only spin.
test test-integrations test-platforms: export OMP_NUM_THREADS := 1

test: lint .venv/chemistry.ready
	cargo test --locked
	@for level in $$($(BIN)/python -c 'import fastehvi_rs as fe; print(*fe._core.simd_levels()[1:])'); \
	do echo "FASTEHVI_SIMD=$$level"; FASTEHVI_SIMD=$$level $(BIN)/pytest -q $(BY_LEVEL) || exit 1; done
	$(BIN)/pytest -q

lint: .venv/test.ready .venv/browser.ready
	cargo fmt --check
	PYO3_PYTHON=$(abspath $(BIN)/python) cargo clippy --locked --all-targets --all-features -- -D warnings
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/lint-imports --no-cache
	$(BIN)/deno lint -q
	$(BIN)/deno fmt -q --check
	$(BIN)/mypy python $(addprefix --exclude ,$(INTEGRATIONS))

test-integrations: .venv-integrations/test-integrations.ready
	$(PEERS)/mypy --cache-dir .venv-integrations/mypy $(INTEGRATIONS)
	$(PEERS)/pytest -q tests/integrations

wheel: $(BIN)/uv
	$(INSTALL) $(BIN)/python --group wheel
	rm -rf dist
	PATH="$(abspath $(BIN)):$$PATH" maturin build --release --locked --out dist --target-dir target/wheel \
		$(if $(filter Linux,$(shell uname)),--zig --compatibility manylinux2014)
	$(BIN)/maturin sdist --out dist

test-wheel: wheel
	bash scripts/check_installs.sh $(BIN)/python

test-platforms: wheel
	@for platform in $(PLATFORMS); do echo "== $$platform"; bash scripts/platforms/$$platform.sh || exit 1; done

bench: .venv/bench.ready
	$(BIN)/python benches/speed.py
	$(BIN)/python benches/precision.py
	$(BIN)/python benches/building.py $(if $(AGAINST),--against $(AGAINST))

bench-rust:
	cargo bench --features criterion --bench core

bench-paper: .venv/bench.ready
	$(BIN)/python benches/paper.py $(if $(FRONTS),--fronts $(FRONTS))

bench-peers: .venv-integrations/bench-integrations.ready
	@mkdir -p out
	$(PEERS)/python benches/peers.py --plot out/peers.png
	$(PEERS)/python benches/outcomes.py
	$(PEERS)/python benches/batches.py

bench-rays: .venv-integrations/bench-integrations.ready
	$(PEERS)/python benches/rays.py
	$(PEERS)/python benches/many_objectives.py

bench-integrations: .venv-integrations/bench-integrations.ready
	PATH="$(abspath $(PEERS)):$$PATH" python benches/acquisition.py
	PATH="$(abspath $(PEERS)):$$PATH" python benches/optimisation.py
	$(PEERS)/python benches/ax_runs.py --plot out/ax.png

# The suite needs no torch, so it runs in the first environment.
bench-suite: LABEL ?= current
bench-suite: SET ?= reporting
bench-suite: .venv/design.ready
	$(INSTALL) $(BIN)/python coco-experiment jmetalpy optuna pymoo
	$(BIN)/python benches/suite run random --contestant random --set $(SET) --data $(DATA_FOLDER)
	$(BIN)/python benches/suite run $(LABEL) --set $(SET) --data $(DATA_FOLDER)
	$(BIN)/python benches/suite run $(LABEL) --set $(SET) --data $(DATA_FOLDER) --families timings --jobs 1
	$(BIN)/python benches/suite goals $(LABEL) --set $(SET)

bench-costs: LABEL ?= current
bench-costs: .venv/chemistry.ready .venv-integrations/bench-integrations.ready
	$(BIN)/python benches/suite run $(LABEL) --set reporting --data $(DATA_FOLDER) --families costs
	$(BIN)/python benches/suite goals $(LABEL) --set reporting --families costs
	$(PEERS)/python benches/fidelities.py

bench-lab: LABEL ?= current
bench-lab: .venv/design.ready
	$(BIN)/python benches/suite run $(LABEL) --set reporting --families lab_work --jobs 1
	$(BIN)/python benches/suite goals $(LABEL) --set reporting --families lab_work

bench-app: .venv/browser.ready
	$(BIN)/python benches/app.py

bench-optimiser: .venv-integrations/bench-integrations.ready
	$(PEERS)/python benches/outside.py $(DATA_FOLDER) --plot out/outside.png
	$(PEERS)/python benches/awkward.py
	$(PEERS)/python benches/preferences.py
	$(PEERS)/python benches/suggestions.py
	$(PEERS)/python benches/waits.py
	$(PEERS)/python benches/long_studies.py --plot out/long_studies.png

bench-tables: .venv-integrations/bench-integrations.ready
	$(PEERS)/python benches/pools.py $(TABLES_FOLDER)
	$(PEERS)/python benches/slips.py $(TABLES_FOLDER)
	$(PEERS)/python benches/advice.py $(TABLES_FOLDER) --plot out/advice.png
	$(PEERS)/python benches/knowledge.py $(TABLES_FOLDER)/.. --baybe-seeds 4

bench-noise: .venv-integrations/bench-integrations.ready
	$(PEERS)/python benches/noisy_problems.py
	$(PEERS)/python benches/recommendations.py

bench-tuning: .venv-integrations/bench-integrations.ready
	$(PEERS)/python benches/machine_learning.py

.SECONDARY:

$(BIN)/uv:
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install -q uv

# An editable install builds the extension module into python/, given a profile and an environment.
define install_editable
	$(INSTALL) $(BIN)/python --group build
	PATH="$(abspath $(BIN)):$$PATH" MATURIN_PEP517_ARGS="--profile $(1)" $(2) $(INSTALL) $(BIN)/python \
		--no-build-isolation --reinstall-package fastehvi-rs -e '.[design,dask,app]'
endef

# Either build serves the demo. Its own is for this CPU alone; tests and benchmarks take the wheel's.
.venv/demo.ready: pyproject.toml $(RUST) | $(BIN)/uv
	$(call install_editable,quick,RUSTFLAGS="-C target-cpu=native --cfg fastehvi_native")
	@rm -f .venv/design.ready
	@touch $@

.venv/design.ready: pyproject.toml $(RUST) | $(BIN)/uv
	$(call install_editable,release)
	@touch $@ .venv/demo.ready

.venv/%.ready: .venv/design.ready
	$(INSTALL) $(BIN)/python --group $*
	@touch $@

# The second environment borrows that install, as its own would compile everything again.
.venv-integrations/%.ready: .venv/design.ready
	$(BIN)/uv venv -q --allow-existing --python $(BIN)/python .venv-integrations
	$(BIN)/python scripts/requirements.py ax botorch design optuna | $(INSTALL) $(PEERS)/python -r - --group $*
	cp -R .venv/lib/python*/site-packages/fastehvi_rs* .venv-integrations/lib/python*/site-packages/
	@touch $@
