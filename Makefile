# make            every figure, table and the report      make test    the tests
# make check      the results against baseline/           make lint    ruff and mypy
# make papers     only the figures and tables that the papers print themselves
# make search     the papers' statements on the worst inputs that can be found
# CORES=N limits the cores, and VERBOSE=1 gives Snakemake's own output. TESTS=PATHS narrows `make test`.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
RUN = $(BIN)/python -m resketch run $(if $(filter-out all,$(CORES)),--cores $(CORES)) $(if $(VERBOSE),--verbose)
DIGEST := $(subst x,[0-9a-f],xxxxxxxxxxxx)

.PHONY: all papers check openml search test test-long test-slow test-slurm test-mutants lint docs benchmark lock clean

all: $(VENV)/ready
	@$(RUN)

papers: $(VENV)/ready
	@$(RUN) --snakemake papers

openml: $(VENV)/ready
	@$(RUN) --snakemake openml

search: $(VENV)/ready
	@$(RUN) --snakemake search

check: all
	@$(BIN)/python -m resketch check

test: $(VENV)/ready
	$(BIN)/python -m pytest -n auto --dist worksteal $(TESTS)

test-long: $(VENV)/ready
	$(BIN)/python -m pytest -n auto --dist worksteal -m "long and not slow"

test-slow: $(VENV)/ready
	$(BIN)/python -m pytest -m slow

test-slurm: $(VENV)/ready
	bash tests/slurm/run

test-mutants: $(VENV)/ready
	$(BIN)/uv pip install --quiet --python $(BIN)/python --constraint requirements.lock cosmic-ray==8.9.0
	$(BIN)/python tests/mutants.py $(if $(SEED),--seed $(SEED))

lint: $(VENV)/ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/python -m mypy
	@# The rules share the one pinned environment, so Snakemake's wish for one per rule is left unmet.
	$(BIN)/python -m snakemake --lint --workflow-profile profiles/default 2>&1 | $(BIN)/python workflow/lint.py

# Downloads, your own files under data/, and .venv are kept.
clean:
	rm -rf .resketch .snakemake
	-find results -mindepth 1 -maxdepth 1 ! -name README.md -exec rm -rf {} +
	-find figures -maxdepth 1 \( -name '*.png' -o -name '*.pdf' -o -name '*.svg' \) -delete
	-find data -maxdepth 1 \( -name '*-$(DIGEST).npz' -o -name '*-$(DIGEST).json' \) -delete

docs: $(VENV)/ready
	$(BIN)/python docs/generate.py

benchmark: $(VENV)/ready
	$(BIN)/python -m benchmarks

lock: $(VENV)/ready
	$(BIN)/uv pip compile --quiet pyproject.toml --extra dev --universal --python-version 3.11 \
		--no-header --no-annotate --output-file requirements.lock

# uv is three times quicker; pip takes over where only its own settings reach a package index.
$(VENV)/ready: requirements.lock pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "resketch needs Python 3.11 or newer: make PYTHON=python3.11")'
	@echo "Installing the pinned libraries into $(VENV)"
	@$(PYTHON) -m venv $(VENV)
	@$(BIN)/python -m pip install --quiet --constraint requirements.lock uv
	@$(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode --no-deps -r requirements.lock \
		|| $(BIN)/python -m pip install --quiet --no-deps -r requirements.lock
	@$(BIN)/python -m pip install --quiet --no-deps --no-build-isolation --editable .
	@$(BIN)/python -m compileall -q src
	@touch $@
