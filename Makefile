PYTHON ?= python3
BIN := .venv/bin
# The tests' processes fill the cores already, and idle threads of these libraries spin.
ONE_THREAD := POLARS_MAX_THREADS=1 OPENBLAS_NUM_THREADS=1
PYTEST := $(ONE_THREAD) $(BIN)/pytest -n 3 --dist loadfile --no-loadscope-reorder

.PHONY: demo test test-slow lint ready

demo: .venv/.product
	$(BIN)/python examples/demo.py

test: ready
	$(PYTEST) -m "not slow"

test-slow: ready
	$(PYTEST) -m slow

ready: .venv/.dev
	$(BIN)/python -m benchmarks.servers || $(BIN)/pip install -q -c constraints.txt -e '.[servers]'
	$(BIN)/tuplelink warm
	$(BIN)/python -m compileall -q tuplelink app workers migrations benchmarks

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy
	.ci/web/check

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/.product: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install -q -c constraints.txt -e .
	touch $@

.venv/.dev: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install -q -c constraints.txt -e '.[dev]'
	touch $@ .venv/.product
