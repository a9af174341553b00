PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PYTEST := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal

# Modules are compiled on first use, which is much quicker than compiling all that is installed.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-slow lint check-install benchmarks

# Solve the paper's 0-1 test, store it, and test a pair of statistics against it.
demo: $(VENV)/has-all
	$(BIN)/python scripts/solve.py --alpha 0.05 --K 64
	$(BIN)/medtest test 1.85 1.9 --method bayes --store out/tables

test: $(VENV)/has-dev
	$(PYTEST) -m "not slow"

# Long simulations and exhaustive sweeps.
test-slow: $(VENV)/has-dev
	$(PYTEST) -m slow

lint: $(VENV)/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

check-install: $(VENV)/has-dev
	$(BIN)/python scripts/check_install.py

benchmarks: $(VENV)/has-dev
	$(BIN)/python -m scripts.benchmarks

.PRECIOUS: $(VENV)/has-%
$(VENV)/has-%: pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --no-compile --disable-pip-version-check --editable ".[$*]"
	touch $@
