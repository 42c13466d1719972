# Needs Python 3.11 or later and a C compiler. uv does the rest, and is put in .tools if it is missing.
UV ?= $(or $(shell command -v uv),.tools/bin/uv)
RUN = $(UV) run --no-sync

.PHONY: demo test lint lowest sanitize wheel platforms docs benchmark setup

demo: setup
	$(RUN) python examples/sample_records.py > build/records.csv
	$(RUN) dynmis thin build/records.csv --km 10 --output build/kept.csv --plot build/kept.png
	@echo "The records that are 10 km apart are in build/kept.csv, and drawn in build/kept.png."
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
# A newer pyparsing warns of the calls that the lowest matplotlib makes.
lowest: $(UV)
	$(UV) venv --quiet --clear --python 3.11 build/lowest
	$(UV) pip compile --quiet --python build/lowest --resolution lowest-direct --no-deps --all-extras \
		pyproject.toml > build/lowest.txt
	$(UV) pip install --quiet --python build/lowest --constraint build/lowest.txt --group dev '.[all]' 'pyparsing<3.3'
	PATH="$(abspath build/lowest/bin):$$PATH" pytest -n 2 tests

# The whole suite under AddressSanitizer and UBSan, in a copy. Needs GCC.
sanitize: $(UV)
	UV=$(abspath $(UV)) bash tests/sanitize.sh

# The Linux wheel, which is then tried on the README's jobs with no compiler.
wheel: $(UV)
	UV=$(abspath $(UV)) bash tests/wheel.sh

# The tests on Windows, arm64, Python 3.14 and clang. tests/platforms.sh says what it needs.
platforms: setup
	UV=$(abspath $(UV)) bash tests/platforms.sh $(ON)

# The manual as a site, in build/site.
docs: setup
	$(UV) sync --quiet --inexact --group docs
	$(RUN) mkdocs build --strict

# make benchmark DATA=folder adds real data; PEERS=1 installs the peers (about 1 GB).
benchmark: $(UV)
	$(UV) run $(if $(PEERS),--group peers) benchmarks/run.py $(if $(DATA),--data $(DATA))

setup: $(UV)
	$(UV) sync --quiet --inexact
	@mkdir -p build

.tools/bin/uv:
	python3 -m venv .tools
	.tools/bin/pip install --quiet --disable-pip-version-check uv
