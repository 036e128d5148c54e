PYTHON ?= python3
BIN := .venv/bin
OLDEST := .venv/oldest
OLDEST_RAY := .venv/oldest-ray
NEWER_VERSIONS := 3.12 3.13 3.14
NEWER_PYTHONS := $(addprefix .venv/python,$(NEWER_VERSIONS))
SOURCE := support network messaging nodes experiments
# Files go to the workers in order. Sorted by their count of tests, the longest would come last.
IN_PARALLEL := -n 2 --dist loadfile --no-loadscope-reorder
STRICTLY := -m '' -W error::pytest.PytestUnraisableExceptionWarning
CLUSTER := tests/experiments/engines/test_cluster.py

.PHONY: demo docs test test-slow test-oldest test-oldest-ray cluster
.PHONY: test-newer-pythons test-newer-local test-newer-ray
.PHONY: bench bench-scale lint lint-c lint-js
.PHONY: install install-geckodriver install-oldest install-oldest-ray install-newer-pythons

demo: .venv/.installed
	$(BIN)/adaptnet run paper-n7 --out results/demo --force

# Any warning fails the build, and a broken link is a warning. A fresh build checks every page.
docs: install
	$(BIN)/python docs/generate.py
	rm -rf build/docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --keep-going docs build/docs
	@echo 'Open build/docs/index.html'

test: install
	$(BIN)/pytest $(IN_PARALLEL)

# The cluster's tests run alone, because each starts three Rays and has deadlines.
test-slow: install
	$(BIN)/pytest $(IN_PARALLEL) -m slow --ignore $(CLUSTER)
	$(MAKE) cluster

# All but the cluster's tests, with every dependency at its lower bound. TESTS=PATH runs only some.
test-oldest: install-oldest
	NUMBA_CACHE_DIR=$(CURDIR)/$(OLDEST)/kernels $(OLDEST)/bin/pytest $(IN_PARALLEL) \
		-m '' --ignore $(CLUSTER) $(TESTS)

# Ray alone at its lower bound, which needs no kernel compiled again: it must start, stay on
# loopback, run a user's class to the same bits, and stop. `make test-oldest` tries all the rest.
test-oldest-ray: install-oldest-ray
	PYTHONPATH=$(CURDIR)/$(OLDEST_RAY) $(BIN)/pytest $(IN_PARALLEL) tests/experiments/engines \
		-m '' -k '(bit_identical and own and update) or loopback or stepping or class_and_files'

# Users' classes are compiled from syntax trees and bytecode, which differ with Python's version.
test-newer-pythons: test-newer-local test-newer-ray

test-newer-local: $(addprefix test-local-,$(NEWER_VERSIONS))

test-local-%: .venv/python%/.installed
	$(<D)/bin/pytest $(STRICTLY) tests/nodes tests/support/test_capture.py \
		-k 'test_own_update or test_own_protocol or test_capture or users_class'

test-newer-ray: install-newer-pythons
	set -e; for python in $(NEWER_PYTHONS); do $$python/bin/pytest $(STRICTLY) \
		tests/experiments/engines/test_engines.py -k 'users_class or (bit_identical and own)'; done

cluster: install
	$(BIN)/pytest -m slow $(CLUSTER)

bench: install
	$(BIN)/python benchmarks/whole_call.py
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/own_classes.py
	$(BIN)/python benchmarks/actors.py
	$(BIN)/python benchmarks/contention.py
	$(BIN)/python benchmarks/gateway.py
	$(BIN)/python benchmarks/batch.py
	$(BIN)/python benchmarks/firmware.py
	$(BIN)/python benchmarks/reading.py

bench-scale: install
	$(BIN)/python benchmarks/scale.py

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	.ci/types

lint-c:
	clang-format --dry-run --Werror nodes/firmware/c/* tests/nodes/firmware/*.c

lint-js: node_modules/.installed
	node_modules/.bin/eslint --max-warnings 0 experiments/report/templates

install: .venv/.installed-dev

# Debian has no package of Firefox's driver. The tests look for it on the PATH, and then here.
install-geckodriver: | $(BIN)/python
	command -v geckodriver >/dev/null || test -x .venv/geckodriver/bin/geckodriver || \
		micromamba create --quiet --yes --prefix $(CURDIR)/.venv/geckodriver \
			--override-channels --channel conda-forge geckodriver

install-oldest: $(OLDEST)/.installed

install-oldest-ray: $(OLDEST_RAY)/.installed

install-newer-pythons: $(addsuffix /.installed,$(NEWER_PYTHONS))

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

node_modules/.installed: package.json
	npm install --no-package-lock --no-audit --no-fund --ignore-scripts --loglevel error
	touch $@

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

# The machine's own Python of that version, or else conda-forge's.
.venv/python%/.installed: pyproject.toml
	test -x $(@D)/bin/pip || python$* -m venv $(@D) 2>/dev/null || \
		micromamba create --quiet --yes --prefix $(CURDIR)/$(@D) \
			--override-channels --channel conda-forge python=$* pip || \
		{ echo 'These tests need python$*, or micromamba to install it.' >&2; exit 1; }
	$(@D)/bin/python -m pip install --quiet --editable . hypothesis padasip pytest pytest-xdist
	touch $@
