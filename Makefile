# Each target installs what it needs first; see scripts/setup.
export PATH := $(HOME)/.cargo/bin:$(PATH)

.PHONY: demo quick test lint bench fuzz mutants package test-install

demo:
	scripts/setup build
	cargo run --locked -- demo

# The unit tests, and the end-to-end tests that need no server. The property tests try fewer cases
# than in `test`, and the one test that runs the compiler is left out.
quick:
	scripts/setup quick
	PROPTEST_CASES=32 cargo test --locked --lib --test e2e -- \
	  --skip listener:: --skip lab:: --skip compile_fail::

# The tests on other people's sample files run if ATTRGATE_SAMPLES names their folder.
test: lint
	cargo test --locked -- $(if $(ATTRGATE_SAMPLES),--include-ignored)
	scripts/check-deploy

lint:
	scripts/setup test
	cargo fmt --all --check
	cargo clippy --locked --workspace --all-targets --features bench -- --deny warnings
	shellcheck .ci/run scripts/* deploy/test-helpers.sh deploy/debian/p*
	target/python/bin/ruff check .
	target/python/bin/mypy --strict --cache-dir target/mypy docs/tutorial/wiki.py deploy/pod_for_podman.py
	npm --prefix tests/lab/node run --silent lint

bench:
	scripts/setup test
	cargo bench --locked --features bench --bench '*'

fuzz:
	scripts/setup fuzz
	scripts/fuzz

mutants:
	scripts/setup mutate
	cargo mutants --in-place

package:
	scripts/setup package
	scripts/package

# Not part of `test`: it makes four release builds, and really installs the .deb.
test-install: package
	scripts/test-install
	scripts/setup container
	scripts/test-container
