PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
PAGES = tests/browser/test_every_page.py

.PHONY: demo test pages drills lint screenshots install

demo: $(VENV)/.installed
	$(BIN)/arraycenter serve --demo $(ARGS)

# `make test DATABASE=postgresql` runs all that uses a database on a PostgreSQL server of its own.
test: $(VENV)/.installed-test
	OPENBLAS_NUM_THREADS=1 TEST_DATABASE=$(DATABASE) $(BIN)/pytest -n 3 --dist loadgroup --no-loadscope-reorder \
		--ignore tests/drills --ignore $(PAGES) $(ARGS)

pages: $(VENV)/.installed-test
	$(BIN)/pytest $(PAGES) $(ARGS)

drills: $(VENV)/.installed-test
	$(BIN)/pytest -n 2 --dist loadfile tests/drills $(ARGS)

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
