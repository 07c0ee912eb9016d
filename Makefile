PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
PYTEST = OPENBLAS_NUM_THREADS=1 $(BIN)/pytest
LEAVE_OUT ?= drill or slow
SOAK = tests/drills/test_soak.py tests/drills/test_soak_embedded.py

.PHONY: demo test browser drills soak lint screenshots install

demo: $(VENV)/.installed
	$(BIN)/arraycenter serve --demo $(ARGS)

# `make test DATABASE=postgresql` runs the tests of the database on a PostgreSQL server of its own.
test: $(VENV)/.installed-test
	TEST_DATABASE=$(DATABASE) $(PYTEST) -n auto --maxprocesses 4 --dist worksteal \
		--ignore tests/browser -m "not ($(LEAVE_OUT))" $(ARGS)

browser: $(VENV)/.installed-test
	$(PYTEST) tests/browser $(ARGS)

drills: $(VENV)/.installed-test
	$(PYTEST) -n 2 --dist loadfile --ignore tests/browser $(SOAK:%=--ignore %) -m drill $(ARGS)

soak: $(VENV)/.installed-test
	$(PYTEST) $(SOAK) $(ARGS)

lint: export ARRAYCENTER_HOME = .cache/home
lint: $(VENV)/.installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/python -m mypy
	$(BIN)/lint-imports

screenshots: $(VENV)/.installed-test
	$(BIN)/python -m tests.docs.screenshots

install: $(VENV)/.installed

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit("ArrayCenter needs Python 3.11 or later: run make PYTHON=python3.11" if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/pip install --quiet --disable-pip-version-check -c constraints.txt -e .
	touch $@

$(VENV)/.installed-%: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/pip install --quiet --disable-pip-version-check -c constraints.txt -e '.[$*]'
	touch $@
