PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

# A strict editable install links each file, so a new or removed file needs a new install.
SOURCES := $(shell find sweep kernels -type f -not -path '*/__pycache__/*' | sort | cksum | cut -d' ' -f1)
INSTALL := $(BIN)/python -m pip install --quiet --config-settings editable_mode=strict --editable

.PHONY: run test test-slow test-all lint docs clean

run: $(VENV)/.run-$(SOURCES)
	$(BIN)/wiresweep run examples/lecher_pair.toml -o lecher_pair.h5 --overwrite

test: $(VENV)/.dev-$(SOURCES)
	$(BIN)/python -m pytest -q -n 2 --dist loadfile -m "not slow and not exhaustive"

test-slow: $(VENV)/.dev-$(SOURCES)
	$(BIN)/python -m pytest -q -n 2 --dist loadfile -m "slow and not exhaustive"

test-all: $(VENV)/.dev-$(SOURCES)
	$(BIN)/python -m pytest -q -n 2 --dist loadfile
	$(BIN)/python -m pytest -q -n 2 --dist loadfile --backend jax -m "not backends"

lint: $(VENV)/.dev-$(SOURCES)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p wiresweep
	$(BIN)/lint-imports --no-cache

docs: $(VENV)/.dev-$(SOURCES)
	$(BIN)/python docs/tools/reference.py
	$(BIN)/mkdocs build --strict

clean:
	rm -rf $(VENV) build *.egg-info

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "wiresweep needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run-$(SOURCES): pyproject.toml | $(BIN)/python
	$(INSTALL) '.[plot]'
	@rm -f $(VENV)/.run-* && touch $@

$(VENV)/.dev-$(SOURCES): pyproject.toml | $(BIN)/python
	$(INSTALL) '.[dev]'
	@rm -f $(VENV)/.run-* $(VENV)/.dev-* && touch $@ $(VENV)/.run-$(SOURCES)
