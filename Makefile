PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PYTEST := $(BIN)/python -m pytest -n auto --maxprocesses 4 --dist worksteal

.PHONY: run test test-slow lint gpu-check paper benchmark

run: $(VENV)/has-core
	$(BIN)/ghzjax threshold -m 2:6 -n 2:7,11,15,21,31 --certify

test: $(VENV)/has-dev
	$(PYTEST) -m 'not slow'

test-slow: $(VENV)/has-dev
	$(PYTEST) -m slow

lint: $(VENV)/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

gpu-check:
	$(MAKE) VENV=$(VENV)-cuda $(VENV)-cuda/has-cuda13
	$(VENV)-cuda/bin/python -m tests.gpu_check

paper: $(VENV)/has-experiments
	$(BIN)/python experiments/reproduce_paper.py

benchmark: $(VENV)/has-core
	$(BIN)/python experiments/benchmark.py

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.$(if $(filter core,$*),,[$*])'
	touch $@
