#!/usr/bin/env bash
# Run by `make platforms`: builds dynmis for other platforms, and runs the tests that they can run.
# It needs micromamba, and Debian's wine, gcc-mingw-w64-x86-64, qemu-user, gcc-aarch64-linux-gnu and clang.
set -euo pipefail
root=$PWD/build/platforms
flags=(-shared -fwrapv -O2 -DNDEBUG -ffp-contract=off -w -Isrc/dynmis/_native)
packages=(filelock narwhals numpy threadpoolctl tqdm xopen pytest hypothesis)
tests=(tests/state/test_same_on_every_platform.py tests/engine/test_every_call_in_every_order.py tests/engine/test_order_alone_decides.py tests/state/test_saved_sets_come_back.py)
tests+=(tests/items/test_exact_joins.py)

python_for() {  # its name, and the arguments of micromamba
    [ -d "$root/$1" ] || CONDA_OVERRIDE_GLIBC=2.28 micromamba create -q -y -p "$root/$1" -c conda-forge "${@:2}"
}

build() {  # its name, the suffix of a module, the compiler, and further flags
    mkdir -p "$root/$1.site"
    tar -C src -c --exclude '*.so' dynmis | tar -C "$root/$1.site" -x
    ls "$root"/c | sed 's/[.]c$//' |
        xargs -P 2 -I % "$3" "${flags[@]}" "$root/c/%.c" "${@:4}" -o "$root/$1.site/dynmis/%$2"
}

install() {  # its name, and the arguments of uv
    "$UV" pip install --quiet --target "$root/$1.site" "${@:2}" "${packages[@]}"
}

pytest_with() {
    "$@" -m pytest -q -p no:cacheprovider -o addopts= "${tests[@]}" < /dev/null 2>&1 | cat
}

native() {  # its name, its Python and the compiler
    build "$1" .so "$3" -fPIC -I"$("$2" -c 'import sysconfig; print(sysconfig.get_path("include"))')"
    install "$1" --python "$2"
    PYTHONPATH=$root/$1.site pytest_with "$2"
}

kernels_with() {  # the compiler, and the command that runs what it makes
    "$1" -O3 -ffp-contract=off -Wall -Werror -static -Isrc/dynmis/_native tests/items/join_kernels.c -lm -o "$root/kernels"
    "${@:2}" "$root/kernels"
}

on_kernels() {  # the joins' AVX2, NEON and portable kernels, which need no Python
    kernels_with gcc env
    kernels_with clang env
    kernels_with gcc qemu-x86_64 -cpu qemu64  # a processor without AVX2 or popcnt
    kernels_with aarch64-linux-gnu-gcc qemu-aarch64
}

on_windows() {
    python_for win-64 --platform win-64 python=3.11  # 3.12 asks WMI for the platform, which wine lacks
    build win-64 .pyd x86_64-w64-mingw32-gcc -DMS_WIN64 -I"$root/win-64/include" "$root/win-64/python311.dll" -static-libgcc
    install win-64 --python-version 3.11 --python-platform x86_64-pc-windows-msvc
    WINEPREFIX=$root/wine WINEDEBUG=-all WINEDLLOVERRIDES="ucrtbase=n" WINEPATH=Z:$root/win-64/Library/bin \
        PYTHONPATH=Z:$root/win-64.site pytest_with wine "$root/win-64/python.exe"
}

on_arm64() {
    python_for linux-aarch64 --platform linux-aarch64 python=3.12
    build linux-aarch64 .so aarch64-linux-gnu-gcc -fPIC -I"$root/linux-aarch64/include/python3.12"
    install linux-aarch64 --python-version 3.12 --python-platform aarch64-manylinux_2_28
    local tests=(tests/state/test_same_on_every_platform.py tests/engine/test_order_alone_decides.py -k "not quiet_pipe")  # qemu starts no second program
    # On the default processor of qemu 7, the matrix products of NumPy itself are wrong.
    QEMU_CPU=neoverse-n1 QEMU_LD_PREFIX=/usr/aarch64-linux-gnu PYTHONPATH=$root/linux-aarch64.site \
        pytest_with qemu-aarch64 "$root/linux-aarch64/bin/python3.12"
}

on_3.14() {  # with clang
    python_for 3.14 python=3.14 python-gil
    native 3.14 "$root/3.14/bin/python" clang
}

on_3.14t() {  # Python turns the GIL on for dynmis, and says so
    python_for 3.14t python=3.14 python-freethreading
    local tests=("${tests[@]}" -W "ignore:The global interpreter lock")
    native 3.14t "$root/3.14t/bin/python" gcc
}

mkdir -p "$root/c"
[ "$*" = kernels ] || cp build/src/dynmis/*.c "$root/c"  # as `make setup` has generated them
for platform in ${@:-kernels windows arm64 3.14 3.14t}; do
    echo "== $platform"
    "on_$platform"
done
