# Each target does its own set-up in .venv or .venv-lowest. PYTHON must be 3.11 or later.
PYTHON ?= python3
BIN := .venv/bin
LOWEST := .venv-lowest
MAT_TESTS := tests/formats/test_matrix_files.py tests/formats/matlab
MAT_PAGE := "tests/test_docs.py::test_a_page_runs[matlab.md]"
PIP := pip install --quiet --disable-pip-version-check
INSTALL := $(BIN)/python -m $(PIP)
GET_CHROMIUM := { apt-get update -qq && apt-get install -y -qq chromium >/dev/null; } \
	|| { echo "Install Chromium, and put it on PATH." >&2; exit 1; }

# Our matrices are small, and the work is spread over processes.
export OPENBLAS_NUM_THREADS := 1
export OMP_NUM_THREADS := 1

.PHONY: demo test test-browser test-lowest lint docs bench soak fuzz

demo: .venv/.base
	$(BIN)/intmargin box examples/ge_chu.toml

test: .venv/.test
	$(BIN)/python -m pytest -q -n auto

# Playwright drives the Chromium on PATH, and downloads no browser. SHOTS=folder keeps screenshots.
test-browser: .venv/.browser
	@{ command -v chromium || command -v chromium-browser || command -v google-chrome; } >/dev/null || $(GET_CHROMIUM)
	SHOTS="$(SHOTS)" $(BIN)/python -m pytest -q tests/browser

# The oldest releases have no wheels for Python 3.13. mat-io needs a newer numpy and scipy than our
# floors, so it has a folder of its own, which only its tests see.
test-lowest: $(LOWEST)/.test
	PYTHONPATH=$(LOWEST)/matlab $(LOWEST)/bin/python -m pytest -q $(MAT_TESTS) $(MAT_PAGE)
	$(LOWEST)/bin/python -m pytest -q -n auto $(addprefix --ignore=,$(MAT_TESTS)) --deselect $(MAT_PAGE) $(ARGS)

lint: .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The site is build/site/. A broken link or anchor fails the build.
docs: .venv/.docs
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build
	@echo "Open build/site/index.html. Its search needs a server: $(BIN)/mkdocs serve"

# pip compiles an installed package, but not an editable one.
bench: .venv/.bench
	$(BIN)/python -m compileall -q intmargin
	$(BIN)/python -m benchmarks $(ARGS)

soak: .venv/.test
	$(BIN)/python -m tests.soundness.soak $(ARGS)

fuzz: .venv/.fuzz
	$(BIN)/python -m tests.fuzz $(ARGS)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.base: pyproject.toml | $(BIN)/python
	$(INSTALL) -e .
	touch $@

# pyinterval is compared with in one test. It needs a C compiler, so that test skips without it.
.venv/.test: pyproject.toml | $(BIN)/python
	$(INSTALL) -e ".[test]"
	$(INSTALL) "pip>=25.3"
	echo "setuptools<75" > .venv/build-constraints.txt
	-$(INSTALL) --build-constraint .venv/build-constraints.txt pyinterval
	touch $@

.venv/.lint: .venv/.test
	$(INSTALL) -e ".[lint]"
	touch $@

.venv/.docs: pyproject.toml | $(BIN)/python
	$(INSTALL) -e ".[docs]"
	touch $@

.venv/.browser: pyproject.toml | $(BIN)/python
	$(INSTALL) -e ".[browser]"
	touch $@

.venv/.bench: pyproject.toml | $(BIN)/python
	$(INSTALL) -e ".[bench]"
	touch $@

.venv/.fuzz: .venv/.base
	$(INSTALL) atheris
	touch $@

$(LOWEST)/.test: pyproject.toml tests/lowest.py
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/python -m tests.lowest > $(LOWEST)/floors.txt
	$(LOWEST)/bin/python -m tests.lowest matlab > $(LOWEST)/matlab.txt
	$(LOWEST)/bin/python -m $(PIP) -r $(LOWEST)/floors.txt -e .
	$(LOWEST)/bin/python -m $(PIP) -r $(LOWEST)/matlab.txt --target $(LOWEST)/matlab
	touch $@
