"""Compile the kernels. Everything else about the package is in pyproject.toml.

EPIBNP_CHECKED=1 turns bounds checks on. EPIBNP_SANITIZE=1 adds the address and
undefined-behaviour sanitizers, which extend the checks to the kernels' raw pointers.
EPIBNP_ABI3=0 builds for this version of Python alone.
"""

import os
import sys
import sysconfig
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

CHECKED = os.environ.get("EPIBNP_CHECKED") == "1"
SANITIZE = os.environ.get("EPIBNP_SANITIZE") == "1"
# The stable ABI does not cover free-threaded Python.
ABI3 = os.environ.get("EPIBNP_ABI3") != "0" and not sysconfig.get_config_var("Py_GIL_DISABLED")
KERNELS = Path("epibnp", "_kernels")

macros = []
if ABI3:
    macros.append(("Py_LIMITED_API", "0x030B0000"))
if CHECKED:
    # So that the tests also run the loops that MSVC gets.
    macros.append(("EPIBNP_ONE_LANE", "1"))

compile_flags, link_flags = [], []
if sys.platform != "win32":
    # Without fused multiply-adds, the portable and the wide vector code agree bit for bit.
    compile_flags = ["-O1" if CHECKED else "-O3", "-ffp-contract=off", "-fno-math-errno"]
    compile_flags.append("-fno-trapping-math")
    if SANITIZE:
        link_flags = ["-fsanitize=address,undefined,float-cast-overflow"]
        # Python's own -fwrapv would hide signed overflow, which MSVC does not promise to wrap.
        compile_flags += [*link_flags, "-fno-sanitize-recover=all", "-fno-wrapv", "-g1"]
    else:
        compile_flags.append("-g0")

extensions = [
    Extension(
        ".".join(source.with_suffix("").parts),
        [source.as_posix()],
        include_dirs=[KERNELS.as_posix()],
        depends=[header.as_posix() for header in sorted(KERNELS.rglob("*.h"))],
        define_macros=macros,
        extra_compile_args=compile_flags,
        extra_link_args=link_flags,
        py_limited_api=ABI3,
    )
    for source in sorted(Path("epibnp").rglob("*.pyx"))
]

# Cython's worker processes may import this file.
if __name__ == "__main__":
    setup(
        ext_modules=cythonize(
            extensions,
            build_dir="build/cython-checked" if CHECKED else "build/cython",
            nthreads=min(os.cpu_count() or 1, 8),
            compiler_directives={
                "language_level": 3,
                "boundscheck": CHECKED,
                "initializedcheck": CHECKED,
                "wraparound": False,
                "cdivision": True,
                "auto_pickle": False,
                "autotestdict": False,
                "show_performance_hints": not CHECKED,
                "freethreading_compatible": True,
            },
        ),
        options={
            "build_ext": {"parallel": os.cpu_count()},
            "bdist_wheel": {"py_limited_api": "cp311"} if ABI3 else {},
        },
    )
