PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint stored-scores

demo: .venv/installed
	$(BIN)/mooc-bandit run demo --out results/demo

test: .venv/installed-dev
	$(BIN)/pytest -q -n auto --dist loadfile

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

stored-scores: .venv/installed-dev
	$(BIN)/mooc-bandit run suite --out results/suite
	cp results/suite/stored_scores.npz experiments/mooc_experiments/_analyses/suite/

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

.venv/installed-dev: pyproject.toml requirements-dev.txt | $(BIN)/python
	$(BIN)/python -m pip install -q -r requirements-dev.txt
	touch $@ .venv/installed
