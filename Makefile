# Needs only Python 3.11 or later. To choose one: make demo PYTHON=python3.12
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip --disable-pip-version-check
UV := $(BIN)/python -m uv
# pip compiles an installed package, but not an editable one, and Python may be set not to cache it.
COMPILE := $(BIN)/python -m compileall -q omr scoring
LOWEST := $(VENV)/lowest

.PHONY: demo test lint benchmark check-wheels test-lowest

demo: $(VENV)/.installed
	$(BIN)/omr scan samples/scans -o demo

test: $(VENV)/.installed-dev
	$(BIN)/python -m pytest -n auto $(ARGS)

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy --strict
	$(BIN)/mypy --strict --platform win32 --cache-dir .mypy_cache/win32
	$(BIN)/mypy --strict --platform darwin --cache-dir .mypy_cache/darwin

benchmark: $(VENV)/.installed
	$(BIN)/python -m samples benchmark $(ARGS)

# Fails unless wheels alone install omr's dependencies on Windows x64 and Apple silicon. Installs nothing.
check-wheels: $(VENV)/.installed-dev
	@status=0; \
	for platform in x86_64-pc-windows-msvc aarch64-apple-darwin; do \
		for version in 3.11 3.12 3.13 3.14 3.15; do \
			if $(UV) pip compile pyproject.toml --quiet --only-binary :all: $(ARGS) \
				--python-platform $$platform --python-version $$version >/dev/null; \
			then echo "ok      $$platform, Python $$version"; \
			else echo "FAILED  $$platform, Python $$version"; status=1; fi; \
		done; \
	done; \
	exit $$status

# Runs the tests with each direct dependency at its lowest declared version. Test tools stay current.
# Use the oldest supported Python: old releases have no wheels for a newer one.
test-lowest: $(VENV)/.installed-dev
	$(UV) venv --quiet --clear --python $(BIN)/python $(LOWEST)
	$(UV) pip compile pyproject.toml --quiet --extra spss --resolution lowest-direct --no-deps \
		--only-binary :all: --python $(LOWEST) --no-header --no-annotate --output-file $(LOWEST)/versions.txt
	@cat $(LOWEST)/versions.txt
	$(UV) pip install --quiet --python $(LOWEST) --constraints $(LOWEST)/versions.txt --editable '.[dev]'
	$(LOWEST)/bin/python -m pytest $(ARGS)

# pip, not python, is the sign of a finished environment: a failed `venv` leaves python behind.
$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "omr needs Python 3.11 or later. Name one, as in: make demo PYTHON=python3.12" >&2; exit 1; }
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/pip
	$(PIP) install --quiet --editable .
	@$(COMPILE)
	@touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/pip
	$(PIP) install --quiet --editable '.[dev]'
	@$(COMPILE)
	@touch $@ $(VENV)/.installed
