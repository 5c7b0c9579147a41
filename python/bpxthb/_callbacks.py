"""Lets the library call Python's functions on arrays of points. The points are the last axis of every array."""
from __future__ import annotations

import ctypes
import inspect
import math
from functools import cached_property
from typing import Any, Callable, Mapping, NamedTuple, Optional

import numpy as np
from numpy.typing import NDArray

from ._library import PETSC_INT, address, note_failure

DOMAIN, NEUMANN_SIDES = 0, -1
PETSC_ERR_USER = 83

Array = NDArray[np.float64]
Shape = tuple[int, ...]
Coefficient = Any  # a constant, a function of x, or a dictionary of those by boundary
Term = Any  # a constant, or a function of the Points

# The C side of each function that a space has been given. Spaces pass them on to others that Python does not see, so they stay for good.
kept: list[Any] = []


class CFieldValues(ctypes.Structure):
    _fields_ = [(name, ctypes.c_void_p) for name in ("value", "gradient", "hessian")]


class CBatch(ctypes.Structure):
    """DMTHBBatch."""

    _fields_ = [*((name, PETSC_INT) for name in ("n", "dim", "dof", "auxDof", "states", "patch", "boundary")),
                *((name, ctypes.c_double) for name in ("time", "shift")),
                *((name, ctypes.c_void_p) for name in ("x", "normal", "surfaceNormal", "h")),
                *((name, CFieldValues) for name in ("u", "u_t", "aux")), ("state", ctypes.c_void_p)]


BATCH_FUNCTION = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.POINTER(CBatch), ctypes.c_void_p, ctypes.c_void_p)
LEVEL_SET_FUNCTION = ctypes.CFUNCTYPE(ctypes.c_int, PETSC_INT, PETSC_INT, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_void_p)


class CBatchCallback(ctypes.Structure):
    """DMTHBBatchCallback."""

    _fields_ = [("function", BATCH_FUNCTION), ("ctx", ctypes.c_void_p)]


def components(count: int) -> Shape:
    """A single component has no axis."""
    return (count,) if count > 1 else ()


def read(start: Optional[int], shape: Shape) -> Array:
    """A copy of an array of the library, or zeros for NULL."""
    array = np.zeros(shape)
    if start:
        ctypes.memmove(array.ctypes.data, start, array.nbytes)
    return array


def fill(target: Array, value: Any, name: str) -> None:
    """Takes 0, an array with or without the axis of the points, or nested sequences of those. Nothing else is broadcast, since a number
    in place of a matrix is more likely a mistake."""
    shape, n = target.shape[:-1], target.shape[-1]
    if isinstance(value, (list, tuple)) and shape and len(value) == shape[0]:
        for row, entry in zip(target, value):
            fill(row, entry, f"An entry of {name.removeprefix('An entry of ')}")
        return
    array = np.asarray(value)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} is {'None' if value is None else f'of the type {array.dtype}'}; it must be real numbers")
    if array.shape in (shape, target.shape) or (math.prod(shape) == 1 and array.shape[-1:] in ((), (1,), (n,)) and array.size in (1, n)):
        target[...] = array.reshape(*shape, -1)
    elif array.ndim or array != 0:
        raise ValueError(f"{name} has the shape {array.shape}; it needs {target.shape} for these {n} points, or {shape} for a constant")


def write(start: int, shape: Shape, name: str, function: Callable[[], Any]) -> int:
    """Gives the library the result of a function, or an error code."""
    try:
        result = np.zeros(shape)
        fill(result, function(), name)
        ctypes.memmove(start, result.ctypes.data, result.nbytes)
    except BaseException as error:  # ctypes would print it and go on
        note_failure(error)
        return PETSC_ERR_USER
    return 0


class FieldValues(NamedTuple):
    """A field at n points. With several components, each array has one more axis for those in front."""

    value: Array  # (n,)
    gradient: Array  # (dim, n)
    hessian: Optional[Array]  # (dim, dim, n), if the form has second derivatives


class Points:
    """The n quadrature points at which a term of a weak form is called. They share `patch`, `boundary`, `time` and `shift`."""

    def __init__(self, batch: CBatch) -> None:
        self._batch: Optional[CBatch] = batch
        self.n: int = batch.n
        self.dim: int = batch.dim
        self.patch: int = batch.patch
        self.boundary: int = batch.boundary
        self.time: float = batch.time
        self.shift: float = batch.shift

    @property
    def _live(self) -> CBatch:
        if self._batch is None:
            raise ValueError("The term has returned, so its points are gone; keep their arrays instead")
        return self._batch

    def _field(self, field: CFieldValues, dof: int) -> FieldValues:
        shapes = [(*components(dof), *order * [self.dim], self.n) for order in range(3)]
        return FieldValues(read(field.value, shapes[0]), read(field.gradient, shapes[1]),
                           read(field.hessian, shapes[2]) if field.hessian else None)

    @cached_property
    def x(self) -> Array:
        """The coordinates, of the shape (dim, n)."""
        return read(self._live.x, (self.dim, self.n))

    @cached_property
    def normal(self) -> Array:
        """The outward unit normal on a side, else 0."""
        return read(self._live.normal, (self.dim, self.n))

    @cached_property
    def surface_normal(self) -> Array:
        """The unit normal of a surface, or of a curve in the plane."""
        return read(self._live.surfaceNormal, (self.dim, self.n))

    @cached_property
    def h(self) -> Array:
        """The least thickness of the cell; on a side, that across it."""
        return read(self._live.h, (self.n,))

    @cached_property
    def u(self) -> FieldValues:
        """The solution."""
        return self._field(self._live.u, self._live.dof)

    @cached_property
    def u_t(self) -> FieldValues:
        """Its derivative by time."""
        return self._field(self._live.u_t, self._live.dof)

    @cached_property
    def aux(self) -> FieldValues:
        """The field that space.setAuxiliaryVec() was given."""
        if not self._live.auxDof:
            raise ValueError("The space has no auxiliary field; give it one with setAuxiliaryVec(), and again after refine()")
        return self._field(self._live.aux, self._live.auxDof)

    @cached_property
    def state(self) -> Array:
        """The numbers of set_state_size()."""
        if not self._live.states:
            raise ValueError("The points have no state; call set_state_size()")
        return read(self._live.state, (*components(self._live.states), self.n))


def wrap(stand_in: str, function: Callable[..., int]) -> tuple[Any, Any]:
    """The two arguments that give the library a function on batches: its stand-in, and the context of that."""
    return address(stand_in), ctypes.pointer(CBatchCallback(BATCH_FUNCTION(function)))


def wrap_term(term: Term, name: str, shape_of: Callable[[CBatch], Shape]) -> tuple[Any, Any]:
    def on_batch(pointer: Any, result: int, context: None) -> int:
        batch = pointer.contents
        points = Points(batch)
        code = write(result, (*shape_of(batch), batch.n), name, lambda: term(points) if callable(term) else term)
        points._batch = None
        return code

    return wrap("DMTHBBatchedTerm", on_batch)


def on_points(coefficient: Coefficient) -> Callable[[Points], Any]:
    """A function of x also gets those of `normal`, `patch` and `boundary` that are among its parameters."""
    if isinstance(coefficient, Mapping):
        parts = {boundary: on_points(part) for boundary, part in coefficient.items()}
        return lambda points: parts[points.boundary](points) if points.boundary in parts else 0
    if not callable(coefficient):
        return lambda points: coefficient
    parameters = () if isinstance(coefficient, np.ufunc) else inspect.signature(coefficient).parameters
    wanted = [name for name in ("normal", "patch", "boundary") if name in parameters]
    return lambda points: coefficient(points.x, **{name: getattr(points, name) for name in wanted})


def wrap_coefficient(coefficient: Coefficient, name: str, shape: Shape) -> tuple[Any, Any]:
    function = on_points(coefficient)

    def on_batch(pointer: Any, result: int, context: None) -> int:
        points = Points(pointer.contents)
        return write(result, (*shape, points.n), name, lambda: function(points))

    return wrap("DMTHBBatchedFunction", on_batch)


def wrap_level_set(level_set: Callable[[Array], Any]) -> tuple[Any, Any]:
    def on_batch(dim: int, n: int, x: int, result: int, context: None) -> int:
        return write(result, (n,), "level_set", lambda: level_set(read(x, (n, 3)).T[:dim]))

    return LEVEL_SET_FUNCTION(on_batch), None


def keep(arguments: tuple[Any, Any]) -> tuple[Any, Any]:
    kept.append(arguments)
    return arguments
