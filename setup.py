"""Builds the compiled modules: one extension for each Cython file."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

ROOT = Path("kernels")
SIMD = ROOT / "livesampen/_engine/simd"
SANITIZE = bool(os.environ.get("LIVESAMPEN_SANITIZE"))

# A fused multiply-add rounds differently, and results must not depend on the processor.
COMPILE = ["-O3", "-g0", "-ffp-contract=off", "-fno-math-errno", "-Wno-psabi"]
LINK = []
if SANITIZE:
    LINK = ["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]
    COMPILE += [*LINK, "-O1", "-g1", "-fno-wrapv", "-DLIVESAMPEN_SANITIZE"]


def extension(source: Path) -> Extension:
    loops = sorted(SIMD.glob("*.c")) if source.parent == SIMD else []
    return Extension(
        ".".join(source.relative_to(ROOT).with_suffix("").parts),
        [str(path) for path in (source, *loops)],
        include_dirs=[str(SIMD)],
        depends=[str(path) for path in SIMD.glob("*.h")],
        extra_compile_args=COMPILE,
        extra_link_args=LINK,
    )


setup(
    ext_modules=cythonize(
        [extension(source) for source in sorted(ROOT.rglob("*.pyx"))],
        include_path=[str(ROOT)],
        build_dir="build/sanitized" if SANITIZE else "build/cython",
        compiler_directives={
            "language_level": 3,
            "auto_pickle": False,
            "binding": False,
            "cdivision": True,
            "wraparound": False,
            "boundscheck": SANITIZE,
            "initializedcheck": SANITIZE,
        },
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
