PYTHON ?= python3
BIN := .venv/bin
LOWEST := build/lowest
HOME_ASSISTANT := build/home-assistant
HOME_ASSISTANT_PYTHON ?= python3.14
export PATH := $(CURDIR)/$(BIN):$(PATH)
# Or else each of the tests' many processes compiles all of the code.
unexport PYTHONDONTWRITEBYTECODE
# Or else each starts threads that spin on the cores which the others need.
test test-lowest: export OPENBLAS_NUM_THREADS := 1

.PHONY: demo test test-lowest test-home-assistant test-emulated lint bench pins

demo: .venv/.runtime
	$(BIN)/lumenwatch demo

test: .venv/.dev
	tests/install-packages.sh
	$(BIN)/pytest -n 4 --dist worksteal

# With each dependency at the lowest version that pyproject.toml allows. All tests, or some:
# make test-lowest ONLY=tests/surface
test-lowest: $(LOWEST)/.dev
	tests/install-packages.sh
	PATH="$(CURDIR)/$(LOWEST)/bin:$$PATH" $(LOWEST)/bin/pytest $(or $(ONLY),-n 3 --dist worksteal)

# Against the real Home Assistant, which needs a newer Python and 1 GB of disk.
test-home-assistant: .venv/.dev $(HOME_ASSISTANT)/.installed
	$(BIN)/pytest tests/home_assistant/check.py

# The ESP32-C3's machine code and the Pi program under qemu. The script names the packages it needs.
test-emulated: .venv/.dev build/emulated/python-armhf
	$(BIN)/pytest tests/emulated/check.py

lint: .venv/.dev .venv/board-stubs
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy
	$(BIN)/mypy --config-file firmware/mypy.ini

# All benchmarks, or some: make bench ONLY="ingest flicker"
bench: .venv/.dev
	tests/install-packages.sh
	$(BIN)/python -m tests.bench $(ONLY)

pins: .venv/.dev
	$(BIN)/pip freeze --exclude-editable > constraints.txt

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.runtime: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/pip install --quiet --constraint constraints.txt --editable .
	touch $@

.venv/.dev: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@ .venv/.runtime

# With --no-deps, a bound that another package rules out fails here, and is not quietly raised.
$(LOWEST)/.dev: pyproject.toml
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/pip install --quiet uv
	$(LOWEST)/bin/uv pip compile --quiet --python $(LOWEST) --resolution lowest-direct --no-deps \
		pyproject.toml --output-file $(LOWEST)/constraints.txt
	$(LOWEST)/bin/uv pip install --quiet --python $(LOWEST) \
		--constraint $(LOWEST)/constraints.txt --editable '.[dev]'
	touch $@

$(HOME_ASSISTANT)/.installed:
	$(HOME_ASSISTANT_PYTHON) -m venv --clear $(HOME_ASSISTANT)
	$(HOME_ASSISTANT)/bin/pip install --quiet homeassistant paho-mqtt aiohasupervisor
	touch $@

build/emulated/python-armhf:
	tests/emulated/build.sh $(@D)

# Kept out of site-packages, and cut down to the board's modules: the rest shadow CPython's.
.venv/board-stubs: | $(BIN)/python
	$(BIN)/pip install --quiet --upgrade --target $@.all \
		micropython-esp32-stubs==1.29.0.post1 micropython-stdlib-stubs==1.29.0.post2
	cd $@.all && mkdir keep && mv _mpy_shed esp32.pyi machine.pyi network.pyi onewire.pyi vfs.pyi keep
	mv $@.all/keep $@ && rm -r $@.all
