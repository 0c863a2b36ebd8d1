PYTHON ?= python3
BIN := .venv/bin
EXTRAS := dev,dask,http,postgres,s3
INSTALL_PACKAGES ?= $(BIN)/pip install
LOWEST := .venv-lowest
PYTEST_ARGS ?= -n 2 --dist loadfile --no-loadscope-reorder
LAWS_ARGS ?= --banks 2000

.PHONY: demo test test-quick test-lowest laws lint

demo: .venv/.app
	$(BIN)/opcap demo

# The tests start the command some hundred times, so its source is compiled first. The slow flows come early.
# test-quick leaves out those that need a server or a browser. -rfEs says which tests were skipped, and why.
test-quick: SELECTION := -m 'not slow'
test-quick: export OPCAP_TEST_CASES ?= 25
test test-quick: .venv/.dev
	$(BIN)/python -m compileall -q cli flows ingestion opcap pipeline reports schemas tasks warehouse
	$(BIN)/python -m pytest -q -rfEs $(SELECTION) $(PYTEST_ARGS)

# The tests, with every dependency at the lower bound that pyproject.toml states.
test-lowest: $(LOWEST)/.dev
	$(LOWEST)/bin/python -m pytest -q $(PYTEST_ARGS)

# The long search for a bank that breaks a law of docs/laws.md.
laws: .venv/.dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m tests.laws.search $(LAWS_ARGS)

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/pip $(LOWEST)/bin/pip:
	@$(PYTHON) -c 'import sys; sys.exit("opcap needs Python 3.11 or later. Try: make PYTHON=python3.11" * (sys.version_info < (3, 11)) or None)'
	$(PYTHON) -m venv $(@:/bin/pip=)

.venv/.app: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL_PACKAGES) --quiet --constraint constraints.txt --editable .
	touch $@

.venv/.dev: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL_PACKAGES) --quiet --constraint constraints.txt --editable '.[$(EXTRAS)]'
	touch $@ .venv/.app

# Each "name>=version" after [project] becomes the pin name==version.
$(LOWEST)/.dev: pyproject.toml | $(LOWEST)/bin/pip
	sed -n '/^\[project\]/,$$p' pyproject.toml | grep -oE '"[a-z][^"]*>=[0-9.]+' | sed -E 's/"|\[.*\]//g; s/>=/==/' > $(LOWEST)/pins.txt
	$(LOWEST)/bin/pip install --quiet --constraint $(LOWEST)/pins.txt --editable '.[$(EXTRAS)]'
	touch $@
