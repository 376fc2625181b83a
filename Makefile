PYTHON ?= python3
VENV ?= .venv
STUDY ?= data/demo
BIN := $(VENV)/bin
INSTALLED := $(VENV)/.installed

.PHONY: demo lab test lint data validate bench

demo: $(INSTALLED)
	$(BIN)/dunelab demo "$(STUDY)"

lab: $(INSTALLED)
	$(BIN)/dunelab demo "$(STUDY)" $(if $(wildcard $(STUDY)/results),--no-run)
	$(BIN)/dunelab lab "$(STUDY)"

test: $(INSTALLED)
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n 2 --dist loadfile --no-loadscope-reorder

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

data: $(INSTALLED)
	$(BIN)/python -m dunelab.datasets data

validate: $(INSTALLED)
	mkdir -p build/validate
	$(BIN)/papermill notebooks/benchmarks.ipynb build/validate/benchmarks.ipynb -p output build/validate
	$(BIN)/python -m benchmarks.page build/validate/benchmarks.ipynb

bench: $(INSTALLED)
	$(BIN)/python -m benchmarks.speed

$(INSTALLED): pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "dunelab needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@
