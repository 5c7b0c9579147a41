"""Loads libbpxthb into the PETSc of petsc4py, and passes arguments to its functions."""
import ctypes
import importlib.util
import sys
from pathlib import Path
from typing import Any, Optional

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

# make puts links beside the module: one to the library, and one to the folder lib of the PETSc that it was built on.
if not importlib.util.find_spec("petsc4py"):
    PETSC_LIB = Path(__file__).with_name("petsc-lib").resolve()
    sys.path += [str(PETSC_LIB / "python3/dist-packages"), str(PETSC_LIB)]
from petsc4py import PETSc  # noqa: E402

# PyDLL keeps the interpreter's lock, which petsc4py's error handler needs.
LIBRARY = ctypes.PyDLL(str(Path(__file__).with_name("libbpxthb.so").resolve()))
PETSC_INT = ctypes.c_int64 if np.dtype(PETSc.IntType).itemsize == 8 else ctypes.c_int32
# PyPetscError_Set() of petsc4py's C interface raises PETSc.Error, with the message that petsc4py's error handler has kept.
CAPSULE_POINTER = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(("PyCapsule_GetPointer", ctypes.pythonapi))
CAPSULE_NAME = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))
CAPSULE = PETSc.__pyx_capi__["PyPetscError_Set"]
RAISE_ERROR = ctypes.PYFUNCTYPE(ctypes.c_int, ctypes.c_int)(CAPSULE_POINTER(CAPSULE, CAPSULE_NAME(CAPSULE)))

__all__ = ["PETSc", "call", "checked", "choice", "handles", "initialize", "integers"]


def integers(values: ArrayLike, name: str, shape: tuple[Optional[int], ...], dtype: DTypeLike = PETSc.IntType) -> NDArray[Any]:
    """A contiguous array of that type and shape, in which None stands for any length."""
    given = np.asarray(values)
    if given.size == 0 and shape and not shape[0]:
        given = np.zeros([length or 0 for length in shape], dtype)
    if given.ndim != len(shape) or any(length not in (None, found) for length, found in zip(shape, given.shape)):
        needed = "a sequence of numbers" if shape == (None,) else f"the shape {shape}".replace("None", "n")
        raise ValueError(f"{name} has the shape {given.shape}; it needs {needed}")
    if given.dtype.kind not in "iu":
        raise TypeError(f"{name} has the type {given.dtype}; it needs integers")
    converted = np.array(given, dtype, order="C")
    if not np.array_equal(converted, given):
        raise OverflowError(f"{name} does not fit into {converted.dtype}")
    return converted


def choice(value: str, name: str, values: tuple[str, ...]) -> ctypes.c_int:
    """The member of a C enumeration."""
    if value not in values:
        raise ValueError(f"{name} is {value!r}; it must be one of {values}")
    return ctypes.c_int(values.index(value))


def checked(value: Any, kind: type) -> Any:
    """An optimised PETSc does not check the class of an object."""
    if not isinstance(value, kind):
        raise TypeError(f"A {kind.__name__} is needed, not a {type(value).__name__}")
    return value


def handles(objects: list[Any]) -> Any:
    """A C array of PETSc objects, with NULL for None."""
    return (ctypes.c_void_p * len(objects))(*(None if item is None else item.handle for item in objects))


def to_c(argument: Any) -> Any:
    """Python's integers become PetscInt."""
    if isinstance(argument, PETSc.Object):
        return ctypes.c_void_p(argument.handle)
    if isinstance(argument, np.ndarray):
        return ctypes.c_void_p(argument.ctypes.data)
    if isinstance(argument, (int, np.integer)):
        return PETSC_INT(int(integers(argument, str(argument), ())))
    return argument


def call(function: str, *arguments: Any) -> None:
    code = getattr(LIBRARY, function)(*map(to_c, arguments))
    if code:
        RAISE_ERROR(code)


def initialize() -> None:
    running = ctypes.c_int()
    call("PetscInitialized", ctypes.byref(running))
    if not running.value:
        raise ImportError("bpxthb was built on another PETSc than the petsc4py that Python has found; set PETSC_DIR or PYTHONPATH")
    call("BPXTHBInitializePackage")
