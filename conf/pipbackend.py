"""Lets pip build the Python module with make, against the PETSc of PETSC_DIR, of the conda environment, or of pkg-config.

It packs the wheel itself, so that pip needs no network for the build, as on a cluster.
"""
import base64
import hashlib
import os
import subprocess
import sys
import sysconfig
import zipfile
from pathlib import Path

# petsc4py is no requirement, since pip would build a PETSc of its own for it.
METADATA = """Metadata-Version: 2.1
Name: bpxthb
Version: {version}
Summary: Adaptive isogeometric analysis with hierarchical B-splines and their BPX preconditioner, on PETSc
Requires-Python: >=3.9
Requires-Dist: {numpy}
Provides-Extra: scipy
Requires-Dist: scipy; extra == "scipy"
"""


def make(*arguments: str) -> str:
    conda = Path(sys.base_prefix, "conda-meta").is_dir() and Path(sys.base_prefix, "lib/pkgconfig/PETSc.pc").exists()
    environment = {**({"PETSC_DIR": sys.base_prefix} if conda else {}), **os.environ}
    command = ["make", "--no-print-directory", "MUPARSER=0", *arguments]
    result = subprocess.run(command, env=environment, stdout=subprocess.PIPE, text=True, check=False)
    if result.returncode:
        sys.exit(result.returncode)
    return result.stdout


def record(name: str, contents: bytes) -> str:
    digest = base64.urlsafe_b64encode(hashlib.sha256(contents).digest()).decode().rstrip("=")
    return f"{name},sha256={digest},{len(contents)}\n"


def build_wheel(wheel_directory: str, config_settings: object = None, metadata_directory: object = None) -> str:
    make(f"-j{len(os.sched_getaffinity(0))}", "module")
    version, petsc = make("versions").split()
    # Before 3.22, petsc4py was mostly built on NumPy 1, and then does not load with NumPy 2.
    numpy = "numpy>=1.21" if [int(part) for part in petsc.split(".")[:2]] >= [3, 22] else "numpy>=1.21,<2"
    info, tag = f"bpxthb-{version}.dist-info", "py3-none-" + sysconfig.get_platform().replace("-", "_")
    files = {f"bpxthb/{path.name}": path.read_bytes() for path in sorted(Path("build/python/bpxthb").iterdir()) if path.is_file()}
    files[f"{info}/METADATA"] = METADATA.format(version=version, numpy=numpy).encode()
    files[f"{info}/WHEEL"] = f"Wheel-Version: 1.0\nGenerator: bpxthb\nRoot-Is-Purelib: false\nTag: {tag}\n".encode()
    files[f"{info}/RECORD"] = ("".join(record(*file) for file in files.items()) + f"{info}/RECORD,,\n").encode()
    path = Path(wheel_directory, f"bpxthb-{version}-{tag}.whl")
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as wheel:
        for name, contents in files.items():
            wheel.writestr(name, contents)
    return path.name
