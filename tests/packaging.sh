#!/usr/bin/env bash
# Run by `make packaging`.
set -euo pipefail
checkout=$PWD
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
"$UV" build --quiet --out-dir "$folder/dist"  # the sdist, and the wheel from it
cd "$folder"
python3 "$checkout/examples/sample_stream.py" > sample.txt
for source in dist/*.whl "git+file://$checkout"; do
    python3 -m venv --clear env
    env/bin/pip install --quiet --disable-pip-version-check "$source"
    env/bin/dynmis replay sample.txt --verify --plot set.png > members.txt
    env/bin/dynmis solve "$checkout/examples/data/b1.kin" --degree 2 --state "$(mktemp -u -p .)" > members.txt
done
