PYTHON ?= python3
BIN := .venv/bin
PIP := -m pip install --quiet --disable-pip-version-check

.PHONY: install compile lab test lint lab-check extension-check install-check docs site bench

install: .venv/.installed

.venv/.installed: pyproject.toml labextension/bundle/package.json labextension/server-config.json
	$(PYTHON) -m venv .venv
	$(BIN)/python $(PIP) --no-compile -e .
	touch $@

.venv/.test: .venv/.installed
	$(BIN)/python $(PIP) --no-compile -e ".[test]"
	touch $@

.venv/.docs: .venv/.installed
	$(BIN)/python $(PIP) -e ".[docs]"
	touch $@

.venv/.bench: .venv/.installed
	$(BIN)/python $(PIP) -e ".[bench]"
	touch $@

# DoWhy pins an older SciPy, so the tests that read our graphs with it use their own environment.
.venv-dowhy/.installed: tests/requirements-dowhy.txt
	$(PYTHON) -m venv .venv-dowhy
	.venv-dowhy/bin/python $(PIP) --no-compile -r $<
	touch $@

# A copy that git ignores, so that saving and uploading leave the clone clean. Edits are kept.
COPIES := $(patsubst notebooks/%,workspace/%,$(wildcard notebooks/0*.ipynb))

workspace/%.ipynb:
	mkdir -p workspace
	cp notebooks/$*.ipynb $@

# So that no first call waits for Numba. If this fails, each method compiles when it is first used.
compile: install
	-$(BIN)/python -m jupyter_causal.engine.warm_up

lab: install compile $(COPIES)
	$(BIN)/jupyter lab workspace/00_tour.ipynb $(if $(filter 0,$(shell id -u)),--allow-root) $(LAB_OPTIONS)

lint: install .venv/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

test:
	$(MAKE) -j 2 lint .venv-dowhy/.installed
	$(BIN)/pytest -n 2 --dist loadfile

lab-check: install .venv/.test
	$(BIN)/pytest -n 2 --dist loadfile -m "browser or tutorial" tests/browser tests/test_notebooks.py

# Needs Node 20 or later, which nothing else here does.
extension-check:
	npm --prefix labextension ci --no-audit --no-fund
	npm --prefix labextension run check

install-check: install .venv/.test .venv-dowhy/.installed
	$(BIN)/pytest -m packaging tests/packaging

docs: install
	$(BIN)/python docs/generate.py

site: install .venv/.docs
	rm -rf docs/reference
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/sphinx-build -q -W --keep-going -E -c docs/site . build/site

bench: install .venv/.bench
	$(BIN)/python -m benchmarks.speed
	$(BIN)/python -m benchmarks.first_call
