"""Making fields, and looking at them."""
from __future__ import annotations

import ctypes
import math
from typing import Any, NamedTuple, Optional, Union

import numpy as np
from numpy.typing import ArrayLike

from ._callbacks import DOMAIN, Array, Coefficient, Shape, Term, components, wrap_coefficient, wrap_term
from ._library import PETSC_BOOL, PETSc, call, checked, create, get_integer, integers, reals
from ._space import count_components, is_elastic, space_of


def create_field(space: PETSc.DM, unknowns: Any = None) -> PETSc.Vec:
    """Returns the field with the Dirichlet values of a space. Its unknowns are a global vector, an array of this rank's, or else 0."""
    field = checked(space, PETSc.DM).createLocalVec()
    call("DMTHBProjectBoundary", space, field)
    if unknowns is not None:
        vector = space.createGlobalVec()
        vector.setArray(reals(unknowns.array_r if isinstance(unknowns, PETSc.Vec) else unknowns, "unknowns", (vector.getLocalSize(),)))
        space.globalToLocal(vector, field)
    return field


def get_unknowns(field: PETSc.Vec) -> PETSc.Vec:
    """Returns the unknowns of a field as a new global vector."""
    space = space_of(field)
    vector = space.createGlobalVec()
    call("DMLocalToGlobal", space, field, ctypes.c_int(PETSc.InsertMode.INSERT), vector)
    return vector


class Probe(NamedTuple):
    """A field at some points. The axes are its components, if it has several; the coordinates; and then those of the points."""

    value: Array
    gradient: Array
    stress: Optional[Array]  # in elasticity


def evaluate(field: PETSc.Vec, *coordinates: ArrayLike) -> Probe:
    """Evaluates a field at points of the domain, as in evaluate(u, x, y). The coordinates are broadcast, and may differ between ranks."""
    space = space_of(field)
    dim, dof = space.getCoordinateDim(), count_components(space)
    if len(coordinates) != dim:
        raise TypeError(f"The domain has {dim} coordinates, and evaluate() takes an argument for each, but has got {len(coordinates)}")
    x = np.stack(np.broadcast_arrays(*coordinates), axis=-1)
    points = reals(x.reshape(-1, dim), "A coordinate", (None, dim))
    shapes = [components(dof), (*components(dof), dim), (dim, dim)]
    results = [np.zeros((len(points), *shape)) for shape in shapes]
    elastic = is_elastic(space)
    call("DMTHBProbe", space, field, len(points), points, results[0], results[1], results[2] if elastic else None)
    value, gradient, stress = (np.moveaxis(result, 0, -1).reshape(shape + x.shape[:-1])[()] for result, shape in zip(results, shapes))
    return Probe(value, gradient, stress if elastic else None)


def split(where: Union[PETSc.DM, PETSc.Vec]) -> tuple[PETSc.DM, Optional[PETSc.Vec]]:
    return (where, None) if isinstance(where, PETSc.DM) else (space_of(where), where)


def integrate(field: Union[PETSc.Vec, PETSc.DM], function: Term, *, side: int = DOMAIN, shape: Shape = (), time: float = 0) -> Any:
    """Returns the integral of a function of the Points over the domain or a side, on all ranks.

    The points have the field as `u`, which is 0 if a space is given instead. A function with several numbers at a point needs their shape.
    """
    space, u = split(field)
    integrals = np.zeros(shape)
    call("DMTHBIntegrate", space, int(integers(side, "side", ())), float(time), u, integrals.size,
         *wrap_term(function, "The integrand", lambda batch: integrals.shape), integrals)
    return integrals[()]


def integrate_on_cells(field: Union[PETSc.Vec, PETSc.DM], function: Term, *, side: int = DOMAIN, shape: Shape = (),
                       time: float = 0) -> Array:
    """Returns the integrals of integrate() for each cell of this rank, along the last axis."""
    space, u = split(field)
    integrals = create("Vec", "DMTHBIntegrateOnCells", space, int(integers(side, "side", ())), float(time), u, None, math.prod(shape),
                       *wrap_term(function, "The integrand", lambda batch: shape), ...)
    return np.moveaxis(np.array(integrals.array_r).reshape(-1, *shape), 0, -1)


def compute_errors(field: PETSc.Vec, exact: Coefficient = 0) -> tuple[float, float]:
    """Returns the L2 norm and the H1 seminorm of a field less a function of x."""
    space, l2, h1 = space_of(field), ctypes.c_double(), ctypes.c_double()
    function, context = wrap_coefficient(exact, "exact", components(count_components(space)))
    call("DMTHBComputeErrors", space, field, function, None, context, ctypes.byref(l2), ctypes.byref(h1))
    return l2.value, h1.value


def compute_reactions(solution: PETSc.Vec) -> dict[int, Any]:
    """Returns for each supported boundary the force that it puts on the body; for diffusion, the integral of k du/dn."""
    space = space_of(solution)
    count = get_integer("DMTHBGetNumBoundaries", space, ...)
    supported, forces = np.zeros(count, PETSC_BOOL), np.zeros((count, *components(count_components(space))))
    call("DMTHBComputeReactions", space, solution, supported, forces)
    return {k + 1: forces[k] for k in range(count) if supported[k]}
