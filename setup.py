"""Compile the kernels. Everything else about the package is in pyproject.toml.

EPIBNP_CHECKED=1 turns bounds checks on. EPIBNP_SANITIZE=1 adds the address and
undefined-behaviour sanitizers, which extend the checks to the kernels' raw pointers.
"""

import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

CHECKED = os.environ.get("EPIBNP_CHECKED") == "1"
SANITIZE = os.environ.get("EPIBNP_SANITIZE") == "1"
KERNELS = Path("epibnp", "_kernels")

compile_flags, link_flags = [], []
if sys.platform != "win32":
    # Without fused multiply-adds, the portable and the wide vector code agree bit for bit.
    compile_flags = ["-O1" if CHECKED else "-O3", "-ffp-contract=off", "-fno-math-errno"]
    compile_flags.append("-fno-trapping-math")
    if SANITIZE:
        link_flags = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
        compile_flags += link_flags
    else:
        compile_flags.append("-g0")

extensions = [
    Extension(
        ".".join(source.with_suffix("").parts),
        [source.as_posix()],
        include_dirs=[KERNELS.as_posix()],
        depends=[header.as_posix() for header in sorted(KERNELS.rglob("*.h"))],
        extra_compile_args=compile_flags,
        extra_link_args=link_flags,
    )
    for source in sorted(Path("epibnp").rglob("*.pyx"))
]

setup(
    ext_modules=cythonize(
        extensions,
        build_dir="build/cython-checked" if CHECKED else "build/cython",
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "initializedcheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
            "auto_pickle": False,
        },
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
