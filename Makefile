# make            every figure, table and the report      make test    the tests
# make check      the results against baseline/           make lint    ruff and mypy
PYTHON ?= python3
CORES ?= all
BIN := .venv/bin

.PHONY: all check openml test test-slow test-slurm lint benchmark lock

all check openml: .venv/ready
	$(BIN)/python -m snakemake $@ --cores $(CORES) --quiet rules host reason

test: .venv/ready
	$(BIN)/python -m pytest -n auto --dist worksteal

test-slow: .venv/ready
	$(BIN)/python -m pytest -m slow

test-slurm: .venv/ready
	bash tests/slurm/run

lint: .venv/ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/python -m mypy

benchmark: .venv/ready
	$(BIN)/python -m benchmarks

lock: .venv/ready
	$(BIN)/uv pip compile --quiet pyproject.toml --extra dev --universal --python-version 3.11 \
		--no-header --no-annotate --output-file requirements.lock

# uv is three times quicker; pip takes over where only its own settings reach a package index.
.venv/ready: requirements.lock pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "resketch needs Python 3.11 or newer: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint requirements.lock uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode --no-deps -r requirements.lock \
		|| $(BIN)/python -m pip install --quiet --no-deps -r requirements.lock
	$(BIN)/python -m pip install --quiet --no-deps --no-build-isolation --editable .
	touch $@
