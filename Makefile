PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PLUGINS := $(wildcard plugins/*/pyproject.toml)

.PHONY: demo test pytest bench lint docs programs windows clean

demo: $(VENV)/.installed
	$(BIN)/wavis run examples/five_storey_frame.toml

test:
	@$(MAKE) --no-print-directory -j2 lint pytest

# The tests start many processes, which would each compile the package where Python keeps no bytecode.
# With these thresholds glibc keeps the memory of NumPy's temporary arrays, which saves a tenth of a study's time.
pytest: $(VENV)/.dev-installed programs
	$(BIN)/python -m compileall -q src
	MALLOC_MMAP_THRESHOLD_=33000000 MALLOC_TRIM_THRESHOLD_=200000000 $(BIN)/pytest -n auto --dist worksteal

# Whether a change has made the method worse than its stored figures. docs/benchmarks.md describes it.
bench: $(VENV)/.installed
	$(BIN)/python -m benchmarks.gate

lint: $(VENV)/.dev-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy src plugins/*/src

# The manual as a site, in site/, with the README as its first page. A broken link or anchor fails it.
docs: $(VENV)/.docs-installed
	for page in README:index CHANGELOG:CHANGELOG; do sed 's|](docs/|](|g' $${page%:*}.md > docs/$${page#*:}.md; done
	$(BIN)/zensical build --clean --strict; status=$$?; rm docs/index.md docs/CHANGELOG.md; exit $$status

# $(call provide,PROGRAM,PACKAGE). Where Debian's package cannot be installed, the tests that need it are skipped.
provide = command -v $(1) >/dev/null || { [ "$$(id -u)" = 0 ] || sudo="sudo -n"; \
	$$sudo apt-get update -qq && $$sudo apt-get install -qq --yes --no-install-recommends $(2); \
	} >/dev/null 2>&1 </dev/null || echo "$(2) could not be installed, so its tests will be skipped."

programs: $(VENV)/.installed
	@$(call provide,ccx,calculix-ccx)
	@$(call provide,chromium,chromium)
	@command -v OpenSees >/dev/null || [ -x $(VENV)/opensees/bin/OpenSees ] || \
		micromamba create -q -y -p $(abspath $(VENV))/opensees -c conda-forge opensees >/dev/null 2>&1 </dev/null || \
		echo "The OpenSees program could not be installed with micromamba, so Tcl is tested only on PyPI's interpreter."

# The main job on Windows' own Python, under Wine.
windows: $(VENV)/.installed
	VENV=$(VENV) windows/run.sh

clean:
	rm -rf $(VENV) .hypothesis .mypy_cache .pytest_cache .ruff_cache .cache dist site

$(VENV)/.installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "WavIS needs Python 3.11 or later. Try: make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/.dev-installed: $(VENV)/.installed $(PLUGINS)
	$(BIN)/pip install --quiet --editable '.[dev]' $(addprefix --editable ,$(dir $(PLUGINS)))
	touch $@

$(VENV)/.docs-installed: $(VENV)/.installed
	$(BIN)/pip install --quiet --editable '.[docs]'
	touch $@
