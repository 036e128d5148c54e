PYTHON ?= python3
BIN := .venv/bin
OLDEST := .venv/oldest
OLDEST_RAY := .venv/oldest-ray
SOURCE := support network messaging nodes experiments
# Files go to the workers in order. Sorted by their count of tests, the longest would come last.
IN_PARALLEL := -n 2 --dist loadfile --no-loadscope-reorder

.PHONY: demo test test-slow test-oldest test-oldest-ray cluster bench bench-scale lint
.PHONY: install install-oldest install-oldest-ray

demo: .venv/.installed
	$(BIN)/adaptnet run paper-n7 --out results/demo --force

test: install
	$(BIN)/pytest $(IN_PARALLEL)

test-slow: install
	$(BIN)/pytest -m slow

# With every dependency at its lower bound. TESTS=PATH runs only some.
test-oldest: install-oldest
	NUMBA_CACHE_DIR=$(CURDIR)/$(OLDEST)/kernels $(OLDEST)/bin/pytest $(IN_PARALLEL) $(TESTS)

# Ray alone at its lower bound, which needs no kernel compiled again: it must start, stay on
# loopback, run a user's class to the same bits, and stop. `make test-oldest` tries all the rest.
test-oldest-ray: install-oldest-ray
	PYTHONPATH=$(CURDIR)/$(OLDEST_RAY) $(BIN)/pytest $(IN_PARALLEL) tests/experiments/engines \
		-k '(bit_identical and own and update) or loopback or stepping'

cluster: install
	$(BIN)/pytest tests/experiments/engines/test_cluster.py -m ''

bench: install
	$(BIN)/python benchmarks/whole_call.py
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/own_algorithm.py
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

install-oldest-ray: $(OLDEST_RAY)/.installed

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

$(OLDEST_RAY)/.installed: .venv/.installed-dev
	rm -rf $(OLDEST_RAY)
	$(BIN)/python -m pip install --quiet --no-deps --target $(OLDEST_RAY) \
		ray==$$(sed -n 's/ *"ray>=\(.*\)",/\1/p' pyproject.toml)
	touch $@
