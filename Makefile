# Needs Python 3.11 or later and a C compiler. uv does the rest, and is put in .tools if it is missing.
UV ?= $(or $(shell command -v uv),.tools/bin/uv)
RUN = $(UV) run --no-sync

.PHONY: demo test lint lowest sanitize packaging benchmark setup

demo: setup
	$(RUN) python examples/sample_stream.py > build/sample.txt
	$(RUN) dynmis replay build/sample.txt --verify --changes build/changes.tsv > build/members.txt
	@echo "The set is in build/members.txt, and who came and went in build/changes.tsv."

test: setup
	$(RUN) pytest -n 2

lint: setup
	$(RUN) ruff check
	$(RUN) ruff format --check
	$(RUN) mypy
	$(RUN) lint-imports --no-cache

# The tests on the lowest versions that pyproject.toml allows, in an environment of its own.
lowest: $(UV)
	$(UV) venv --quiet --clear --python 3.11 build/lowest
	$(UV) pip compile --quiet --python build/lowest --resolution lowest-direct --no-deps --all-extras \
		pyproject.toml > build/lowest.txt
	$(UV) pip install --quiet --python build/lowest --constraint build/lowest.txt --group dev '.[all]'
	PATH="$(abspath build/lowest/bin):$$PATH" pytest -n 2 tests

# The whole suite under AddressSanitizer and UBSan, in a copy. Needs GCC.
sanitize: $(UV)
	UV=$(abspath $(UV)) bash tests/sanitize.sh

# A wheel built from the sdist, and an install from a git URL, each run outside the checkout.
packaging: $(UV)
	UV=$(abspath $(UV)) bash tests/packaging.sh

# make benchmark DATA=folder adds real data; PEERS=1 installs the peers (about 1 GB).
benchmark: $(UV)
	$(UV) run $(if $(PEERS),--group peers) benchmarks/run.py $(if $(DATA),--data $(DATA))

setup: $(UV)
	$(UV) sync --quiet --inexact
	@mkdir -p build

.tools/bin/uv:
	python3 -m venv .tools
	.tools/bin/pip install --quiet --disable-pip-version-check uv
