PYTHON ?= python3
PYTHON_oldest ?= python3.11
PYTHON_newest ?= python3.14
VENV ?= .venv
MDPAX ?= build/mdpax
SELECTION = -m "not slow"
BIN := $(VENV)/bin
KERNELS := $(wildcard ext/*) setup.py pyproject.toml

.PHONY: demo test test-all package lint docs versions sanitize validate benchmark clean

demo: $(VENV)/.built
	$(BIN)/mdp-inv compare examples/four_items.toml

# The workers share the cores, so idle threads must not spin.
test: $(VENV)/.with-test
	OPENBLAS_NUM_THREADS=1 OMP_WAIT_POLICY=passive $(BIN)/python -m pytest -q -n auto --maxprocesses 4 $(SELECTION)

test-all:
	$(MAKE) test SELECTION=

package:
	tests/try_package.sh

lint: $(VENV)/.with-test $(VENV)/.with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/python tests/typed/check_tutorials.py
	PATH="$(abspath $(BIN)):$$PATH" cython-lint ext/*.pyx ext/*.pxd ext/*.pxi
	$(BIN)/lint-imports

docs: $(VENV)/.with-docs
	rm -rf build/docs  # or a page that was renamed would stay
	$(BIN)/python -m sphinx --quiet --fail-on-warning --keep-going docs build/docs

# The tests in two copies: the oldest Python with the lowest dependencies, the newest with the latest.
versions: version-oldest version-newest

version-%:
	rm -rf build/$* && mkdir -p build/$*
	git ls-files --cached --others --exclude-standard | tar -cf - -T - | tar -xf - -C build/$*
	$(PYTHON_$*) -m venv build/$*/.venv
	$(if $(filter oldest,$*),$(PYTHON_$*) tests/versions.py > build/$*/lowest.txt && \
	build/$*/.venv/bin/python -m pip install --quiet --no-compile --requirement build/$*/lowest.txt)
	$(MAKE) -C build/$* VENV=.venv test

# A copy of the project, whose kernels have bounds checks and AddressSanitizer. It needs GCC.
sanitize:
	rm -rf build/checked && mkdir -p build/checked
	git ls-files --cached --others --exclude-standard | tar -cf - -T - | tar -xf - -C build/checked
	MDP_INV_CHECKED=1 $(MAKE) -C build/checked VENV=.venv .venv/.with-test
	ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1 \
	LD_PRELOAD="$$(gcc -print-file-name=libasan.so) $$(gcc -print-file-name=libstdc++.so)" \
	$(MAKE) -C build/checked VENV=.venv test

validate: $(VENV)/.with-peers
	$(BIN)/python -m validation

benchmark: $(VENV)/.with-peers $(MDPAX)/.installed
	MDP_INV_MDPAX=$(abspath $(MDPAX))/bin/python $(BIN)/python -m validation.benchmarks

# mdpax asks for a GPU's JAX, so it gets an environment of its own. If this fails, it is skipped.
$(MDPAX)/.installed:
	-$(PYTHON) -m venv $(MDPAX) && \
	$(MDPAX)/bin/python -m pip install --quiet --disable-pip-version-check --no-compile \
	jax chex numpyro orbax-checkpoint loguru hydra-core jaxtyping && \
	$(MDPAX)/bin/python -m pip install --quiet --disable-pip-version-check --no-deps mdpax && \
	touch $@

clean:
	rm -rf $(VENV) build dist *.egg-info mdp_inv/_kernels/*.so

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.built: $(KERNELS) | $(BIN)/python
	@echo "Compiling the kernels and installing into $(VENV). This takes a few minutes, once."
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile --editable .
	touch $@

# An extra's packages alone, so that the kernels are not compiled again for each.
$(VENV)/.with-%: $(VENV)/.built
	$(BIN)/python -c "import tomllib; \
	print(*tomllib.load(open('pyproject.toml', 'rb'))['project']['optional-dependencies']['$*'], sep='\n')" > $@.txt
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile --requirement $@.txt
	touch $@
