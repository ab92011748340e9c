PYTHON ?= python3
BIN := .venv/bin
STUDIES ?= suite benchmark large
LOWEST_TESTS ?= tests/env/worlds/test_embedded_world.py tests/env/catalog/test_sphere.py \
	tests/env/tables tests/env/columns tests/env/features tests/env/listings tests/env/outcomes \
	tests/env/data tests/agents/logs tests/env/storage tests/env/envs/test_interface.py tests/experiments/cli \
	tests/experiments/reports/test_report.py tests/experiments/running/test_runner*.py \
	tests/experiments/studies/test_study_files.py tests/experiments/tuning tests/released/test_stored_files.py
.PHONY: demo test test-slow test-bounds test-lowest docs lint stored-scores

demo: .venv/installed
	$(BIN)/mooc-bandit run demo --out results/demo

test: .venv/installed-dev
	$(BIN)/pytest -q -n auto --dist loadfile

test-slow: .venv/installed-dev
	$(BIN)/python -m pip install -q -r requirements-dev.txt -r requirements-slow.txt
	$(BIN)/pytest -q -n auto --dist loadfile -m slow

# Kernels check no index. This compiles them with checks; run it after changing one.
test-bounds: .venv/installed-dev
	NUMBA_BOUNDSCHECK=1 $(BIN)/pytest -q -n auto --dist loadfile

# The core tests with the oldest release of each library that pyproject.toml admits.
test-lowest: .venv/installed-dev
	$(BIN)/uv venv -q --clear --python $(BIN)/python .venv-lowest
	$(BIN)/uv pip install -q --python .venv-lowest --resolution lowest-direct --only-binary :all: --no-binary mooc-bandit-env -e ".[cluster,trees,tune,vw]"
	$(BIN)/uv pip install -q --python .venv-lowest hypothesis pytest pytest-xdist xlsxwriter scikit-learn "pandas<3"
	.venv-lowest/bin/pytest -q $(LOWEST_TESTS)

docs: .venv/installed-docs
	PATH="$(BIN):$$PATH" NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy

# AGENTS=mentor plays that agent again, and keeps the others' stored results. STUDIES=large plays that study alone.
stored-scores: .venv/installed-dev
	$(BIN)/mooc-bandit data all
	for study in $(STUDIES); do \
		$(BIN)/mooc-bandit run $$study $(if $(AGENTS),--agents $(AGENTS)) --out results/$$study && \
		cp results/$$study/joined_scores.npz experiments/mooc_experiments/reports/analyses/$$study.npz || exit 1; \
	done
	$(BIN)/python experiments/benchmarks/manual_pictures.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

.venv/installed-docs: requirements-docs.txt | $(BIN)/python
	$(BIN)/python -m pip install -q -r requirements-docs.txt
	touch $@

.venv/installed-dev: pyproject.toml requirements-dev.txt requirements-docs.txt | $(BIN)/python
	$(BIN)/python -m pip install -q -r requirements-dev.txt
	touch $@ .venv/installed .venv/installed-docs
