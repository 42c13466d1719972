#!/usr/bin/env bash
# Run by `make wheel`: builds a wheel from the sdist, repairs it, and tries it where there is no compiler.
set -euo pipefail
checkout=$PWD
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
"$UV" build --quiet --out-dir "$folder/dist"
rm -rf build/wheels
"$UV" run --no-project --with auditwheel --with patchelf auditwheel repair --strip -w build/wheels "$folder"/dist/*.whl
cp -r examples/data "$folder/data"
cd "$folder/data"
python3 -m venv ../env
../env/bin/pip install --quiet --disable-pip-version-check --only-binary :all: "$checkout"/build/wheels/*.whl
jobs=$(sed -n 's/^\$ //p' "$checkout/README.md")
env PATH="$folder/env/bin" /bin/bash -euxc "$jobs"
echo "The wheel is in build/wheels."
