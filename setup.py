"""Compile each ext/NAME.pyx to the private module mdp_inv._kernels.NAME."""

import os
import tempfile
from pathlib import Path

import numpy as np
from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import CompileError, LinkError

SHARED = "mdp_inv._kernels._shared"  # Cython's own support code, compiled once for all
CHECKED = bool(os.environ.get("MDP_INV_CHECKED"))  # see `make sanitize`
SANITIZER = ["-fsanitize=address", "-O1", "-g1"] if CHECKED else []
LEAN = [
    (f"CYTHON_{name}", "0")
    for name in (
        "USE_PYLONG_INTERNALS",
        "USE_PYLIST_INTERNALS",
        "FAST_PYCALL",
        "CLINE_IN_TRACEBACK",
    )
]
OPENMP_PROBE = "#include <omp.h>\nint main(void) { return omp_get_max_threads() < 1; }\n"


class BuildKernels(build_ext):
    """Add optimisation flags, and OpenMP where the compiler has it."""

    def build_extensions(self) -> None:
        msvc = self.compiler.compiler_type == "msvc"
        openmp = ["/openmp" if msvc else "-fopenmp"]
        if os.environ.get("MDP_INV_NO_OPENMP") or not self.accepts(openmp):
            openmp = []
        chosen = msvc or CHECKED or "-O" in os.environ.get("CFLAGS", "")
        for extension in self.extensions:
            extension.extra_compile_args += (
                openmp
                + SANITIZER
                + ([] if chosen else ["-O1" if extension.name == SHARED else "-O3", "-g0"])
            )
            extension.extra_link_args += [] if msvc else openmp + SANITIZER
        self.parallel = self.parallel or os.cpu_count()
        super().build_extensions()

    def accepts(self, flags: list[str]) -> bool:
        with tempfile.TemporaryDirectory() as folder:
            source = Path(folder, "probe.c")
            source.write_text(OPENMP_PROBE)
            try:
                objects = self.compiler.compile([str(source)], folder, extra_postargs=flags)
                self.compiler.link_executable(objects, "probe", folder, extra_postargs=flags)
            except (CompileError, LinkError):
                return False
        return True


def kernel(source: Path) -> Extension:
    return Extension(
        f"mdp_inv._kernels.{source.stem}",
        [source.as_posix()],
        include_dirs=["ext", np.get_include()],
        depends=sorted(map(str, Path("ext").glob("*.h"))),
        library_dirs=[str(Path(np.__file__).parent / "random" / "lib")],
        libraries=["npyrandom"] + ([] if os.name == "nt" else ["m"]),
        define_macros=[("NPY_NO_DEPRECATED_API", "NPY_2_0_API_VERSION"), *LEAN],
    )


setup(
    cmdclass={"build_ext": BuildKernels},
    ext_modules=cythonize(
        [Extension(SHARED, []), *map(kernel, sorted(Path("ext").glob("*.pyx")))],
        shared_utility_qualified_name=SHARED,
        build_dir="build/cython",
        include_path=["ext"],
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "wraparound": False,
            "initializedcheck": CHECKED,
            "cdivision": True,
            # The rest leave out glue that no kernel needs, and so shorten the build.
            "auto_pickle": False,
            "binding": False,
            "emit_code_comments": False,
            "optimize.unpack_method_calls": False,
        },
    ),
)
