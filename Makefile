PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/uv pip install --quiet --python $(BIN)/python --constraint requirements.lock
KERNEL_SOURCES := $(shell find kernels -name '*.pyx' -o -name '*.pxd' -o -name '*.[ch]')
# uv installs no bytecode. Without a cache of it, each process that a test starts takes seconds.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test soak sanitize bench lint lint-dashboard lint-docker lock clean

run: .venv/.package
	$(BIN)/livesampen serve --demo

# Many tests wait for a server, so three processes suit even two cores.
test: .venv/.test
	$(BIN)/pytest --numprocesses 3 --dist worksteal

# Kills, resends and reconnects for a few minutes. More: make soak SOAK='--faults 2000 --seed 7'
soak: .venv/.test
	$(BIN)/python -m tests.soak $(SOAK)

# The library's tests on a build with the address and undefined-behaviour sanitizers. Needs GCC, and
# SIMDe's headers where the processor lacks AVX-512, since that path is then emulated.
# The sanitizer's own memory would drown what test_scratch.py measures.
sanitize: .venv/.test .venv/.build
	LIVESAMPEN_SANITIZE=1 \
		CPPFLAGS=$$(grep -q avx512_vpopcntdq /proc/cpuinfo || echo -DLIVESAMPEN_EMULATE_AVX512) \
		$(BIN)/python setup.py --quiet build --build-base build/sanitized --build-lib build/sanitized/lib
	PYTHONPATH=build/sanitized/lib LIVESAMPEN_SIMD=portable ASAN_OPTIONS=detect_leaks=0 \
		LD_PRELOAD="$$($(CC) -print-file-name=libasan.so) $$($(CC) -print-file-name=libstdc++.so)" \
		$(BIN)/pytest --numprocesses auto --maxprocesses 4 --capture sys --timeout 900 tests/kernels \
		--ignore tests/kernels/test_scratch.py

bench: .venv/.package .venv/.bench
	$(BIN)/python -m benchmarks.engine

lint: .venv/.test .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(CURDIR)/$(BIN):$$PATH" cython-lint $(filter %.pyx %.pxd,$(KERNEL_SOURCES))
	$(BIN)/mypy

# The only target that needs Node.
lint-dashboard:
	npm ci --no-audit --no-fund
	npm run --silent lint

# Needs haproxy on the PATH.
lint-docker: .venv/.test .venv/.lint
	$(BIN)/hadolint --config docker/hadolint.yaml Dockerfile
	$(BIN)/check-jsonschema --builtin-schema vendor.compose-spec docker/compose*.yaml
	NATS_PASSWORD='"lint"' $(BIN)/nats-server -t --config docker/nats.conf --name lint
	NODE1=127.0.0.1:8001 NODE2=127.0.0.1:8002 haproxy -c -dW -f docker/haproxy.cfg

lock: $(BIN)/uv
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate \
		--all-extras --group test --group lint --group build --group bench \
		pyproject.toml --output-file requirements.lock

clean:
	rm -rf .venv build dist
	find kernels -name '*.so' -delete

$(BIN)/uv:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("livesampen needs Python 3.11 or newer: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check uv

.venv/.package: pyproject.toml requirements.lock $(wildcard setup.py) $(KERNEL_SOURCES) | $(BIN)/uv
	$(INSTALL) --build-constraint requirements.lock --reinstall-package livesampen --editable '.[demo]'
	@touch $@

.venv/.test: .venv/.package
	$(INSTALL) --requirement pyproject.toml --all-extras --group test
	@touch $@

.venv/.%: pyproject.toml requirements.lock | $(BIN)/uv
	$(INSTALL) --group $*
	@touch $@
