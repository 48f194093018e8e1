PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-slow lint lowest benchmark

demo: .venv/.package
	mkdir -p out
	cd out && ../$(BIN)/fmo solve ../fmo_model/examples/lshape.toml --out lshape

test: .venv/.test
	$(BIN)/pytest -n 2 --dist worksteal -m "not slow"

test-slow: .venv/.test
	$(BIN)/pytest -n 2 --dist worksteal -m slow

lint: .venv/.test .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

lowest: | $(BIN)/python
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv venv --quiet --clear --seed --python $(BIN)/python build/lowest
	$(BIN)/uv pip compile --quiet --resolution lowest-direct --extra dask pyproject.toml \
		--no-deps -o build/lowest/pins.txt
	build/lowest/bin/python -m pip install --quiet -c build/lowest/pins.txt -e ".[test]"
	build/lowest/bin/pytest -n 2 --dist worksteal

benchmark: .venv/.benchmark
	$(BIN)/python examples/benchmarks/speed.py $(ARGS)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.package: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e .
	touch $@

.venv/.test .venv/.lint .venv/.benchmark: .venv/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e ".[$*]"
	touch $@ .venv/.package
