PYTHON ?= $(shell python3.11 -c '' 2>/dev/null && echo python3.11 || echo python3)
# The broker's tests mostly wait, so one more job than there are cores on a small machine.
TEST_JOBS ?= 3
BIN := .venv/bin
PIP_INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt

.PHONY: install demo test lint docs broker prometheus dashboards

install: .venv/.installed-dev

demo: .venv/.installed
	$(BIN)/flexreplay demo --out out/demo --force

# The tests start hundreds of processes. Where Python may not write bytecode, each would compile the source again.
test: .venv/.installed-dev
	$(BIN)/python -m compileall -q clearing flexreplay schemas streams
	$(BIN)/pytest -n $(TEST_JOBS) --dist worksteal $(PYTEST_ARGS)

lint: .venv/.installed-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/.installed
	$(BIN)/flexreplay schema --out docs/schemas --force
	$(BIN)/python docs/generate.py

broker: .venv/.installed
	$(BIN)/python -m streams.kafka.local_broker

prometheus:
	tests/deploy/get-prometheus

dashboards: .venv/.installed-dev
	$(BIN)/python deploy/grafana/generate.py

# pip comes last into a new environment, so one that was left half made is made again.
$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' \
		|| { echo "flexreplay needs Python 3.11 or later: make PYTHON=/path/to/python3.11" >&2; exit 1; }
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing flexreplay into .venv"
	$(PIP_INSTALL) --editable .
	@touch $@

.venv/.installed-dev: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing flexreplay and its test tools into .venv"
	$(PIP_INSTALL) --editable '.[dev]'
	@touch .venv/.installed $@
