PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test test-slow lint clean

demo: $(VENV)/.installed
	$(BIN)/hydrobid bid topologies/two-reservoir.yaml trees/two-reservoir.csv --out demo

test: $(VENV)/.dev-installed
	$(BIN)/python -m pytest -n 2

test-slow: $(VENV)/.dev-installed
	$(BIN)/python -m pytest -n 2 -m slow

lint: $(VENV)/.dev-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

clean:
	rm -rf $(VENV) demo build dist *.egg-info

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: setup.cfg pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e .
	touch $@

# The last two extras have no wheels for some machines. Their tests then skip, and say so.
$(VENV)/.dev-installed: setup.cfg pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e ".[dev,market]"
	-$(BIN)/python -m pip install --quiet -e ".[cplex]"
	-$(BIN)/python -m pip install --quiet -e ".[mpi]"
	touch $@ $(VENV)/.installed
