PYTHON ?= python3
BIN := .venv/bin
OLDEST := .venv/oldest
SOURCE := support network messaging nodes experiments

.PHONY: demo test test-slow test-oldest cluster bench bench-scale lint install install-oldest

demo: .venv/.installed
	$(BIN)/adaptnet run paper-n7 --out results/demo --force

test: install
	$(BIN)/pytest -n 2 --dist loadfile

test-slow: install
	$(BIN)/pytest -m slow

# With every dependency at its lower bound. TESTS=PATH runs only some.
test-oldest: install-oldest
	NUMBA_CACHE_DIR=$(CURDIR)/$(OLDEST)/kernels $(OLDEST)/bin/pytest -n 2 --dist loadfile $(TESTS)

cluster: install
	$(BIN)/pytest tests/experiments/engines/test_cluster.py -m ''

bench: install
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/actors.py
	$(BIN)/python benchmarks/contention.py

bench-scale: install
	$(BIN)/python benchmarks/scale.py

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	.ci/types

install: .venv/.installed-dev

install-oldest: $(OLDEST)/.installed

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	$(BIN)/python -m compileall -q $(SOURCE)
	touch $@

.venv/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	$(BIN)/python -m compileall -q $(SOURCE)
	touch $@ .venv/.installed

$(OLDEST)/.installed: pyproject.toml
	$(PYTHON) -m venv $(OLDEST)
	sed -n '/^dependencies/,/^]/s/ *"\(.*\)>=\(.*\)",.*/\1==\2/p' $< >$(OLDEST)/bounds.txt
	$(OLDEST)/bin/python -m pip install --quiet --constraint $(OLDEST)/bounds.txt --editable '.[dev]'
	touch $@
