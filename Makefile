PYTHON ?= python3
BIN := .venv/bin

.PHONY: setup demo test check lowest newest jupyter bench

setup: .venv/installed

.venv/installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "linklab needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[test,lint]'
	@touch $@

demo: setup
	$(BIN)/linklab run two-phase examples/village.json --exact

# Many tests start a process. Where Python may not write bytecode, each would compile the source again.
test: setup
	$(BIN)/python -m compileall -q linklab protocols emulator topologies
	$(BIN)/pytest --quiet --numprocesses auto --maxprocesses 4 --dist worksteal

check: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Each dependency at the floor that pyproject.toml states for it, in an environment of its own.
LOWEST := .venv/lowest
FLOORS := import tomllib; project = tomllib.load(open("pyproject.toml", "rb"))["project"]; \
	needs = project["dependencies"] + project["optional-dependencies"]["cluster"]; \
	print(*(need.replace(">=", "==") for need in needs), sep="\n")

$(LOWEST)/installed: pyproject.toml
	$(PYTHON) -m venv --clear $(LOWEST)
	$(PYTHON) -c '$(FLOORS)' > $(LOWEST)/floors.txt
	$(LOWEST)/bin/python -m pip install --quiet --disable-pip-version-check --only-binary :all: \
		--requirement $(LOWEST)/floors.txt --editable . hypothesis pandas pytest
	@touch $@

lowest: $(LOWEST)/installed
	$(LOWEST)/bin/pytest --quiet tests/test_docs.py tests/linklab/cli tests/linklab/running \
		tests/linklab/planning tests/linklab/experiments/test_sweep.py tests/linklab/experiments/test_sweep_files.py

# All tests on the newest Python that linklab supports, in an environment of its own.
NEWEST_PYTHON ?= python3.14

.venv/newest/installed: pyproject.toml
	$(NEWEST_PYTHON) -m venv --clear .venv/newest
	.venv/newest/bin/python -m pip install --quiet --disable-pip-version-check --editable '.[test]'
	@touch $@

newest: .venv/newest/installed
	$(MAKE) --old-file setup test BIN=.venv/newest/bin

# JupyterLab is large, so only this target installs it.
.venv/jupyter/installed: pyproject.toml
	$(PYTHON) -m venv --clear .venv/jupyter
	.venv/jupyter/bin/python -m pip install --quiet --disable-pip-version-check --editable '.[test]' jupyterlab
	@touch $@

jupyter: .venv/jupyter/installed
	.venv/jupyter/bin/pytest --quiet tests/linklab/watching/test_jupyter.py

# The peer has an environment of its own, so that it can never change ours.
.venv/peer/installed: | setup
	$(PYTHON) -m venv .venv/peer
	.venv/peer/bin/python -m pip install --quiet --disable-pip-version-check gradysim
	@touch $@

bench: setup .venv/peer/installed
	$(BIN)/python benchmarks/kernel.py .venv/peer/bin/python
