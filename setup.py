"""Compiles the extension modules. Everything else is in pyproject.toml."""

import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

DIRECTIVES = {
    "language_level": 3,
    "infer_types": True,
    "cdivision": True,
    "binding": False,  # plain method descriptors are the fastest to call
    "auto_pickle": False,
}
GCC_LIKE = sys.platform != "win32"
# The compiler's own limits stop it inlining in a module this large.
MACROS = [("CYTHON_INLINE", "inline __attribute__((always_inline))")] if GCC_LIKE else []
# A rare path inlined into a hot loop takes the loop's registers. Clang ignores this flag, with a warning.
# Fused multiply-add would round ties differently, and so give another set on another processor.
FLAGS = (
    ["-O3", "-g1", "-fno-inline-functions-called-once", "-ffp-contract=off"]
    if GCC_LIKE
    else ["/fp:precise", "/bigobj"]
)
NATIVE = Path("src/dynmis/_native")

modules = [
    Extension(
        f"dynmis.{name}",
        [f"src/dynmis/{name}.pyx"],
        include_dirs=[str(NATIVE)],
        define_macros=MACROS,
        depends=[str(header) for header in NATIVE.rglob("*.h")],
        extra_compile_args=FLAGS,
    )
    for name in ("_engine", "_parts", "_scans", "_static", "_tokenizer")
]

setup(
    ext_modules=cythonize(modules, build_dir="build", include_path=["src"], compiler_directives=DIRECTIVES),
    options={"build_ext": {"parallel": 2}},
)
