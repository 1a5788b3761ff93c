# The first Python of 3.11 or later on PATH; `make PYTHON=...` names another.
PYTHON ?= $(shell for p in python3 python3.14 python3.13 python3.12 python3.11; do \
	$$p -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && echo $$p && break; done)
BIN := .venv/bin

.PHONY: help demo test lint lint-web format bench constraints

help:  ## List what there is to do
	@awk -F ':.*## ' '/^[a-z-]+:.*## / {printf "  make %-12s %s\n", $$1, $$2}' Makefile

demo: .venv/local.stamp  ## Run the whole product with a ward of simulated patients
	exec $(BIN)/respinos demo $(ARGS)

test: .venv/dev.stamp  ## Run the tests; ARGS go to pytest
	OMP_NUM_THREADS=1 PYTHONDONTWRITEBYTECODE= \
		$(BIN)/pytest -n 3 --dist loadgroup --no-loadscope-reorder $(ARGS)

lint: .venv/dev.stamp  ## Check style, types and the borders between packages
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

lint-web: node_modules/.package-lock.json  ## Check the web app's JavaScript (needs Node.js)
	npm run lint
	npm run typecheck

format: .venv/dev.stamp  ## Format the Python code
	$(BIN)/ruff check --fix .
	$(BIN)/ruff format .

bench: .venv/dev.stamp  ## Print the accuracy table; docs/performance.md has the other benchmarks
	$(BIN)/python -m benchmarks.accuracy

constraints: .venv/dev.stamp  ## Pin the versions that are now in .venv
	$(BIN)/pip list --format freeze --exclude respinos --exclude pip --exclude setuptools > constraints.txt

$(BIN)/pip:
	@test -n "$(PYTHON)" || { echo "Respinos needs Python 3.11 or later on PATH."; exit 1; }
	@$(PYTHON) -m venv .venv || { echo "On Debian or Ubuntu: apt-get install python3-venv"; exit 1; }

.venv/%.stamp: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing into .venv; the first time takes a minute or two."
	$(BIN)/pip install --quiet --disable-pip-version-check -c constraints.txt -e '.[$*]'
	@touch $@

node_modules/.package-lock.json: package.json package-lock.json
	npm ci --no-audit --no-fund
