# Every target sets up what it needs. `demo` has its own environment, as a user would install it.
PYTHON ?= python3
BIN := .venv/bin
SOURCES := $(shell find epibnp -type f ! -name '*.so' ! -name '*.pyc')
CYTHON := $(filter %.pyx %.pxd %.pxi,$(SOURCES))
KERNELS := setup.py $(CYTHON) $(filter %.h,$(SOURCES))
KERNEL_TESTS := $(sort $(shell find tests -name 'test_*kernels*.py'))
# The sanitizers need GCC's runtime. Without it, the checked build has bounds checks only.
ASAN := $(filter /%,$(shell $(CC) -print-file-name=libasan.so 2>/dev/null))
CHECKED := EPIBNP_CHECKED=1 EPIBNP_SANITIZE=$(if $(ASAN),1,0)

.PHONY: demo test test-quick test-checked test-slow lint benchmark clean

demo: .venv-demo/installed
	.venv-demo/bin/epibnp demo

test: test-quick test-checked

test-quick: .venv/built
	$(BIN)/pytest -n auto

test-checked: .venv/built
	$(CHECKED) $(BIN)/python setup.py -q build --build-base build/checked --build-lib build/checked/lib
	$(CHECKED) PYTHONPATH=build/checked/lib LD_PRELOAD=$(ASAN) ASAN_OPTIONS=detect_leaks=0 \
		$(BIN)/pytest -n auto --capture=sys $(KERNEL_TESTS)

test-slow: .venv/built
	$(BIN)/pytest -n auto -m slow

lint: .venv/built
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(CURDIR)/$(BIN):$$PATH" cython-lint $(CYTHON)
	$(BIN)/mypy

benchmark: .venv/built
	$(BIN)/python benchmarks/samplers.py $(OPTIONS)

clean:
	rm -rf build demo-output .venv .venv-demo *.egg-info
	find epibnp -name '*.so' -delete

.venv-demo/installed: pyproject.toml $(KERNELS) $(SOURCES)
	$(PYTHON) -m venv .venv-demo
	.venv-demo/bin/pip install --quiet ".[plot]"
	touch $@

.venv/built: pyproject.toml $(KERNELS)
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@
