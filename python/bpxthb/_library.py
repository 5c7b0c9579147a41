"""Loads libbpxthb into the PETSc of petsc4py, and passes arguments, results and errors between Python and its functions."""
from __future__ import annotations

import ctypes
import importlib.util
import json
import sys
import traceback
from pathlib import Path
from typing import Any, Optional

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from ._errors import kind_of, translate

# The build puts the library beside the module, and a file with its version and the folder of its PETSc.
CONFIGURATION = json.loads(Path(__file__).with_name("configuration.json").read_text(encoding="utf-8"))
if not importlib.util.find_spec("petsc4py"):
    sys.path += [f"{CONFIGURATION['petsc']}/lib/python3/dist-packages", f"{CONFIGURATION['petsc']}/lib"]
if not importlib.util.find_spec("petsc4py"):
    raise ModuleNotFoundError(f"No module named 'petsc4py'; install that of the PETSc in {CONFIGURATION['petsc']}", name="petsc4py")
from petsc4py import PETSc  # noqa: E402

__all__ = ["CONFIGURATION", "PETSC_BOOL", "PETSC_INT", "Error", "PETSc", "address", "call", "checked", "choice", "create", "failure",
           "get_flag", "get_integer", "get_object", "handles", "integers", "note_failure", "reals"]

# PyDLL keeps the interpreter's lock, which petsc4py's error handler needs.
LIBRARY = ctypes.PyDLL(str(Path(__file__).with_name("libbpxthb.so").resolve()))
PETSC_INT: Any = ctypes.c_int64 if np.dtype(PETSc.IntType).itemsize == 8 else ctypes.c_int32
PETSC_BOOL = np.bool_ if PETSc.Sys.getVersion() >= (3, 24) else np.intc
CAPSULE_POINTER = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(("PyCapsule_GetPointer", ctypes.pythonapi))
CAPSULE_NAME = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))
Error = PETSc.Error

# For each call() that is under way, the exceptions of the user's functions.
failures: list[list[BaseException]] = []


def integers(values: ArrayLike, name: str, shape: tuple[Optional[int], ...], dtype: DTypeLike = PETSc.IntType) -> NDArray[Any]:
    """A contiguous array of that type and shape, in which None stands for any length."""
    given = np.asarray(values)
    if given.size == 0 and shape and not shape[0]:
        given = np.zeros([length or 0 for length in shape], dtype)
    check_shape(given, name, shape)
    if given.dtype.kind not in "iu":
        raise TypeError(f"{name} has the type {given.dtype}; it needs integers")
    converted = np.array(given, dtype, order="C")
    if not np.array_equal(converted, given):
        raise OverflowError(f"{name} does not fit into {converted.dtype}")
    return converted


def reals(values: ArrayLike, name: str, shape: tuple[Optional[int], ...]) -> NDArray[Any]:
    """Likewise, of real numbers."""
    given = np.asarray(values)
    check_shape(given, name, shape)
    if given.dtype.kind not in "biuf":
        raise TypeError(f"{name} has the type {given.dtype}; it needs real numbers")
    return np.array(given, float, order="C")


def check_shape(given: NDArray[Any], name: str, shape: tuple[Optional[int], ...]) -> None:
    if given.ndim != len(shape) or any(length not in (None, found) for length, found in zip(shape, given.shape)):
        needed = "a sequence of numbers" if shape == (None,) else f"the shape {shape}".replace("None", "n")
        raise ValueError(f"{name} has the shape {given.shape}; it needs {needed}")


def choice(value: str, name: str, values: tuple[str, ...]) -> ctypes.c_int:
    """The member of a C enumeration."""
    if value not in values:
        raise ValueError(f"{name} is {value!r}; it must be one of {values}")
    return ctypes.c_int(values.index(value))


def checked(value: Any, kind: type) -> Any:
    """An optimised PETSc does not check the class of an object."""
    if not isinstance(value, kind):
        raise TypeError(f"A {kind.__name__} is needed, not a {type(value).__name__}")
    if not value:
        raise ValueError(f"The {kind.__name__} has been destroyed, or was never created")
    return value


def handles(objects: list[Any]) -> Any:
    """A C array of PETSc objects, with NULL for None."""
    return (ctypes.c_void_p * len(objects))(*(None if item is None else item.handle for item in objects))


def address(function: str) -> ctypes.c_void_p:
    return ctypes.cast(getattr(LIBRARY, function), ctypes.c_void_p)


def to_c(argument: Any) -> Any:
    """Python's truth values become PetscBool, its integers PetscInt, and its floats PetscReal."""
    if isinstance(argument, PETSc.Object):
        return ctypes.c_void_p(argument.handle)
    if isinstance(argument, np.ndarray):
        return ctypes.c_void_p(argument.ctypes.data)
    if isinstance(argument, bool):
        return ctypes.c_int(argument)
    if isinstance(argument, (int, np.integer)):
        return PETSC_INT(int(integers(argument, str(argument), ())))
    if isinstance(argument, float):
        return ctypes.c_double(argument)
    return argument


def failure(code: int, message: str) -> Exception:
    """The exception of Python that suits an error code of PETSc, and is also a bpxthb.Error."""
    kind = kind_of(code, message)
    members: dict[str, Any] = {name: getattr(Exception, name) for name in ("__init__", "__str__", "__repr__")}
    members.update(__module__="bpxthb", ierr=code)
    error: Exception = type(kind.__name__, (Error,) if kind is RuntimeError else (kind, Error), members)(message)
    return error


def call(function: str, *arguments: Any) -> None:
    """Calls a function of the library or of PETSc. If a function of the user has failed meanwhile, its exception is raised."""
    failures.append([])
    try:
        code = getattr(LIBRARY, function)(*map(to_c, arguments))
    finally:
        raised = failures.pop()
    if raised:
        raise raised[0]
    if code:
        text = ctypes.c_char_p()
        LIBRARY.PetscErrorMessage(code, None, ctypes.byref(text))
        raise failure(code, translate((text.value or b"").decode(errors="replace")))


def note_failure(error: BaseException) -> None:
    """Under a solver that petsc4py has started, nobody would raise the exception, so it is printed."""
    if failures:
        failures[-1].append(error)
    else:
        traceback.print_exception(type(error), error, error.__traceback__)


def call_for(result: Any, function: str, arguments: tuple[Any, ...]) -> Any:
    """Calls a function that writes a result in the place of the argument `...`."""
    call(function, *(ctypes.byref(result) if argument is ... else argument for argument in arguments))
    return result.value


def get_integer(function: str, *arguments: Any) -> int:
    return int(call_for(PETSC_INT(), function, arguments))


def get_flag(function: str, *arguments: Any) -> bool:
    """Whether a result that is no longer than an int differs from 0."""
    return bool(call_for(ctypes.c_int(), function, arguments))


def get_object(kind: str, function: str, *arguments: Any) -> Any:
    """A "DM", "Vec" or "IS" as an object of petsc4py, through its C interface."""
    handle = call_for(ctypes.c_void_p(), function, arguments)
    capsule = PETSc.__pyx_capi__[f"PyPetsc{kind}_New"]
    return ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p)(CAPSULE_POINTER(capsule, CAPSULE_NAME(capsule)))(handle) if handle else None


def create(kind: str, function: str, *arguments: Any) -> Any:
    """The same for a new object, of which petsc4py gets the only reference."""
    result = get_object(kind, function, *arguments)
    call("PetscObjectDereference", result)
    return result


if not get_flag("PetscInitialized", ...):
    raise ImportError(f"bpxthb was built on the PETSc in {CONFIGURATION['petsc']}, but Python has found the petsc4py of another; "
                      "set PETSC_DIR or PYTHONPATH")
call("BPXTHBInitializePackage")
