# `make demo` and `make test` need Python 3.11 or later and a C++17 compiler, and nothing else.
PYTHON ?= python3
VENV ?= .venv
BUILD ?= build/dev
BIN := $(abspath $(VENV))/bin
export PATH := $(BIN):$(PATH)
export CMAKE_BUILD_PARALLEL_LEVEL ?= $(shell getconf _NPROCESSORS_ONLN)
export CCACHE_BASEDIR := $(CURDIR)

CPP_FILES = $(shell find cpp examples firmware_sim tests bench -name '*.cpp' -o -name '*.hpp')
INSTALL = $(BIN)/pip install --quiet --no-deps --no-build-isolation -Cbuild-dir=$(BUILD) \
  -Cinstall.strip=false
DEFINES ?= -Ccmake.define.ESTIKIT_BENCH=ON

.PHONY: demo test build bench wheel lint tidy format stubs surface sanitize clean

demo: build
	$(BIN)/estikit demo --out out/demo

test: build $(VENV)/.extra-test
	ESTIKIT_BUILD=$(BUILD) OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n auto --maxprocesses 4 --dist loadgroup $(ARGS)

# An editable install. Run it again after changing C++; only what changed is compiled.
build: $(VENV)/.extra-build
	$(INSTALL) -Ccmake.define.ESTIKIT_TESTS=ON $(DEFINES) --editable .

# Installs the peers, then prints the tables of speed and growth. ARGS=studies runs the studies.
bench: build $(VENV)/.extra-bench
	ESTIKIT_BUILD=$(BUILD) $(BIN)/python -m bench $(ARGS)

# An sdist, and from it a manylinux wheel, in dist/.
wheel: $(VENV)/.extra-wheel
	rm -rf build/wheel
	$(BIN)/python -m build --outdir build/wheel $(ARGS)
	auditwheel repair --wheel-dir dist build/wheel/*.whl
	cp build/wheel/*.tar.gz dist

lint: $(VENV)/.extra-lint
	ruff check . && ruff format --check .
	mypy
	@clang-format --dry-run --Werror $(CPP_FILES)

tidy: build $(VENV)/.extra-lint
	@$(BIN)/python tools/run_tidy.py $(BUILD) $(or $(FILES),$(filter %.cpp,$(CPP_FILES)))

format: $(VENV)/.extra-lint
	@clang-format -i $(CPP_FILES)
	ruff format --quiet . && ruff check --quiet --fix . && ruff format --quiet .

stubs: build $(VENV)/.extra-lint
	$(BIN)/python tools/write_stubs.py

surface: build $(VENV)/.extra-test
	$(BIN)/python tests/support/surface.py > tests/public_surface.txt

# The tests marked `core` again, on a build with the address and undefined-behaviour sanitizers.
sanitize:
	$(MAKE) build .venv-sanitize/.extra-test VENV=.venv-sanitize BUILD=build/sanitize \
	  DEFINES=-Ccmake.define.ESTIKIT_SANITIZE=ON
	LD_PRELOAD="$$($(CXX) -print-file-name=libasan.so) $$($(CXX) -print-file-name=libstdc++.so)" \
	  ASAN_OPTIONS=detect_leaks=0 ESTIKIT_BUILD=build/sanitize \
	  OPENBLAS_NUM_THREADS=1 .venv-sanitize/bin/pytest -n 2 -m core --capture=sys $(ARGS)

$(VENV)/pyvenv.cfg:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.extra-%: pyproject.toml | $(VENV)/pyvenv.cfg
	$(BIN)/python tools/list_requirements.py $* > $@.txt
	$(BIN)/pip install --quiet -r $@.txt
	@touch $@

clean:
	rm -rf build dist out .venv .venv-sanitize
