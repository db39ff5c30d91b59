"""Builds the reference receiver. Everything else about the package is in pyproject.toml."""

import sys
from pathlib import Path

from setuptools import Extension, setup

CSRC = Path("csrc")

# Fusing multiplies and adds at the compiler's whim could round a sample differently in the body
# of a loop and in its tail, and the result would then depend on the size of the block.
# The two -fno options change no result; they let loops with roots and comparisons be vectorised.
GCC_FLAGS = ["-std=c11", "-O3", "-ffp-contract=off", "-fno-math-errno", "-fno-trapping-math"]
MSVC_FLAGS = ["/std:c11", "/fp:precise"]
WINDOWS = sys.platform == "win32"

setup(
    ext_modules=[
        Extension(
            "rig.reference._native",
            sources=sorted(path.as_posix() for path in CSRC.glob("*.c") if path.stem != "check"),
            depends=sorted(path.as_posix() for path in CSRC.glob("*.h")),
            define_macros=[("Py_LIMITED_API", "0x030B0000")],
            py_limited_api=True,
            extra_compile_args=MSVC_FLAGS if WINDOWS else [*GCC_FLAGS, "-fvisibility=hidden"],
            libraries=[] if WINDOWS else ["m"],
        )
    ],
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)
