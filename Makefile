PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo quick test lint bench chart install-check bytecode

demo: .venv/.installed  ## Cure a job on which NWChem stops
	mkdir -p build
	$(BIN)/cholbasis prune data/allene.nw -o build/fixed.nw
	@echo "The lines that build/fixed.nw adds to data/allene.nw:"
	@diff data/allene.nw build/fixed.nw | grep '^>'

quick: .venv/.developer
	$(BIN)/pytest --numprocesses 2 -m "not slow" -q

test: bytecode
	$(BIN)/pytest --numprocesses 2 --dist worksteal

lint: .venv/.developer
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# An installed package has its bytecode. Without it, each start of the command is slower.
bytecode: .venv/.developer
	$(BIN)/python -m compileall -q cholbasis

bench: bytecode
	$(BIN)/python -m benchmarks run speed $(PARTS)

chart:
	$(MAKE) bench PARTS=chart

install-check:
	PYTHON=$(PYTHON) bash .ci/install-check

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/.developer: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@ .venv/.installed
