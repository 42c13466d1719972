#!/usr/bin/env bash
# Run by `make sanitize`. Builds a copy of the checkout, so that the usual binary stays as it is.
set -euo pipefail
copy=$(mktemp -d)
trap 'rm -rf "$copy"' EXIT
mkdir "$copy/dynmis"
git ls-files -z --cached --others --exclude-standard | xargs -0 cp --parents -t "$copy/dynmis"
[ -d ../shared ] && ln -s "$(realpath ../shared)" "$copy/shared"
cd "$copy/dynmis"
unset VIRTUAL_ENV
flags="-fsanitize=address,undefined -fno-sanitize-recover=undefined -fno-omit-frame-pointer"
CFLAGS="$flags -DDYNMIS_PORTABLE" LDFLAGS="$flags" "$UV" sync --quiet
grep -q __asan_report src/dynmis/_engine*.so
LD_PRELOAD="$(gcc -print-file-name=libasan.so) $(gcc -print-file-name=libstdc++.so)" \
    ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1 PYTHONMALLOC=malloc \
    .venv/bin/python -m pytest --capture=sys
