PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint docs gallery bench

demo: .venv/installed
	$(BIN)/cloudradar compare fading_limited --policies short,long \
		--vary fading.coherence_s=0.003,0.006,0.012,0.03 \
		--vary control.feedback_bps=128e3,320e3,1280e3 \
		--set duration_s=2 --set radar.fidelity=projected --set log.level=bursts \
		-o results/demo --overwrite
	$(BIN)/cloudradar report results/demo --overwrite
	@echo "Open results/demo/report.html"

# Files go in the order of their names: by default those with few, slow tests would come last.
test: .venv/installed-dev
	$(BIN)/pytest -q -n 2 --dist loadfile --no-loadscope-reorder

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/pyright

docs: .venv/installed-docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env docs build/docs
	@echo "Open build/docs/index.html"

gallery: .venv/installed
	$(BIN)/python docs/draw_gallery.py

bench: .venv/installed
	for name in release ratios cfar waveforms tracking; do $(BIN)/python benchmarks/$$name.py || exit; done

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ .venv/installed

.venv/installed-docs: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[docs]"
	touch $@ .venv/installed
