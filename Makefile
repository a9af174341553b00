PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PYTEST := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal

# The two ends of what pyproject.toml allows. The newest Python is the last that every dependency has wheels for.
LOWEST_PYTHON ?= 3.11
NEWEST_PYTHON ?= 3.14
LOWEST ?= .venv-lowest
NEWEST ?= .venv-newest
TESTS ?= -m "not slow" -n auto --maxprocesses 4 --dist worksteal

# Modules are compiled on first use, which is much quicker than compiling all that is installed.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-slow test-lowest test-newest lint check-install docs examples benchmarks

# Solve the paper's 0-1 test, store it, and test a pair of statistics against it.
demo: $(VENV)/has-all
	$(BIN)/python scripts/solve.py --alpha 0.05 --K 64
	$(BIN)/medtest test 1.85 1.9 --method bayes --store out/tables

test: $(VENV)/has-dev
	$(PYTEST) -m "not slow"

# Long simulations, exhaustive sweeps, and the property tests with all their examples.
test-slow: $(VENV)/has-dev
	$(PYTEST) -m "slow or hypothesis" --hypothesis-profile thorough

# These two need uv. The lower bounds apply to medtest's own dependencies, not to the tools that test it.
test-lowest:
	uv venv --quiet --allow-existing --python $(LOWEST_PYTHON) $(LOWEST)
	uv pip compile --quiet --python $(LOWEST) --resolution lowest-direct --no-deps --extra all pyproject.toml > $(LOWEST)/bounds.txt
	uv pip install --python $(LOWEST) --constraints $(LOWEST)/bounds.txt --editable ".[test]"
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(LOWEST)/bin/pytest -q $(TESTS)

test-newest:
	uv venv --quiet --allow-existing --python $(NEWEST_PYTHON) $(NEWEST)
	uv pip install --python $(NEWEST) --upgrade --editable ".[test]"
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(NEWEST)/bin/pytest -q $(TESTS)

lint: $(VENV)/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

check-install: $(VENV)/has-dev
	$(BIN)/python scripts/check_install.py

# The manual as a site, in build/html. Any warning fails the build.
docs: $(VENV)/has-docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --conf-dir docs --doctree-dir build/doctrees . build/html

# Write what the manual's examples print now, and its table of refusals, into its pages. Read the diff.
examples: $(VENV)/has-dev
	$(BIN)/pytest -q -m "not slow" tests/test_docs.py tests/medtest/pairs -k "examples_print or manual_has" --rewrite-examples

benchmarks: $(VENV)/has-dev
	$(BIN)/python -m scripts.benchmarks

.PRECIOUS: $(VENV)/has-%
$(VENV)/has-%: pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --no-compile --disable-pip-version-check --editable ".[$*]"
	touch $@
