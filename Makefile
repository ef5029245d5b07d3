# Everything uses the release profile, since each profile compiles RocksDB again.
TARGET := $(or $(CARGO_TARGET_DIR),target)
OXSHEX := "$(TARGET)/release/oxshex"
STORE := "$(TARGET)/demo-store"

.PHONY: build wheel demo test test-data test-all bench bench-quick fuzz toolchain

build: toolchain
	cargo build --release --locked

# The Python package with the command. It reuses all that `build` has compiled.
wheel: toolchain
	rm -f dist/oxshex-*.whl
	python3 -m pip wheel --verbose --no-deps --wheel-dir dist .

# Exit status 1 is expected of `validate`: two of the issues are wrong on purpose.
demo: build
	rm -rf $(STORE)
	$(OXSHEX) load -l $(STORE) -f datasets/issues.ttl
	$(OXSHEX) validate -s datasets/issues.shex -l $(STORE) --map-file datasets/issues.map; test $$? -eq 1
	$(OXSHEX) query -s datasets/issues.shex -l $(STORE) \
		-q 'SELECT ?issue ?title { ?issue :title ?title FILTER(shex:conforms(?issue, :Issue)) }'

test: toolchain
	@sh .ci/test --release --locked --no-fail-fast $(TEST_FLAGS)

# Gets the public ShEx test suite, which `make test` then runs too.
test-data:
	@sh .ci/test-data

# Adds the workloads at full size, and a minute of 100 clients on the server.
test-all:
	$(MAKE) test TEST_FLAGS="-- --include-ignored"

bench: wheel
	python3 benchmarks/run.py "$(TARGET)/benchmarks"

# A tenth of the data; the figures are printed and not recorded.
bench-quick: wheel
	python3 benchmarks/run.py --quick "$(TARGET)/benchmarks"

# Needs a nightly toolchain and cargo-fuzz.
FUZZ_SECONDS := 60
fuzz:
	for parser in shexc shexj shape_map; do \
		cargo +nightly fuzz run --fuzz-dir integration-tests/fuzz --sanitizer none $$parser -- \
			-max_total_time=$(FUZZ_SECONDS) -timeout=10 -dict=integration-tests/fuzz/tokens.dict || exit; \
	done

toolchain:
	@sh .ci/toolchain
