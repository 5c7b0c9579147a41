"""The data of the built-in equations: -div(k grad u) + c u = f, and linear elasticity."""
from __future__ import annotations

import ctypes
from typing import Any, Mapping

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._callbacks import NEUMANN_SIDES, Coefficient, components, keep, wrap_coefficient
from ._fields import integrate
from ._library import PETSc, call, checked, choice, create, get_integer, integers, reals
from ._space import count_components, is_elastic

# In the order of DMTHBCoefficient.
COEFFICIENTS = ("diffusion", "reaction", "source", "dirichlet", "neumann", "young", "poisson_ratio", "robin")


def has_coefficient(space: PETSc.DM, name: str) -> bool:
    function = ctypes.c_void_p()
    call("DMTHBGetCoefficient", space, choice(name, "A coefficient", COEFFICIENTS), ctypes.byref(function), None)
    return bool(function)


def free_boundaries(space: PETSc.DM, numbers: NDArray[Any]) -> set[int]:
    """Those among the boundaries that have Neumann sides."""
    sizes = integrate(space, lambda p: numbers == p.boundary, side=NEUMANN_SIDES, shape=numbers.shape) if len(numbers) else numbers
    return set(numbers[sizes > 0].tolist())


def check_acts(space: PETSc.DM, name: str, value: Coefficient) -> None:
    """Refuses a coefficient that the equation would pass over."""
    elastic = is_elastic(space)
    if name in (("diffusion",) if elastic else ("young", "poisson_ratio")):
        raise ValueError(f"{name} needs a space with equation=\"{'diffusion' if elastic else 'elasticity'}\"")
    numbers = np.arange(1, 1 + get_integer("DMTHBGetNumBoundaries", space, ...))
    named = set(value) if isinstance(value, Mapping) else set()
    if isinstance(value, Mapping) and name not in ("dirichlet", "neumann", "robin"):
        raise TypeError(f"{name} acts in the domain, so it cannot be given by boundary")
    if not named <= set(numbers):
        raise ValueError(f"{name} names the boundaries {list(value)}, but the domain has {len(numbers)}, which count from 1")
    if name in ("neumann", "robin"):
        free = free_boundaries(space, numbers)
        if not free or not named <= free:
            raise ValueError(f"{name} acts only on boundaries without Dirichlet values, which are {sorted(free) or 'none'}; "
                             "list the others in create_space(dirichlet=...)")
    elif named and named & free_boundaries(space, numbers) and not create("IS", "DMTHBCreateFixedIS", space, ...).getSize():
        raise ValueError(f"{name} names the boundaries {list(value)}, but not all have Dirichlet values; "
                         "list them in create_space(dirichlet=...), or call fix_component() first")


def set_coefficients(space: PETSc.DM, **coefficients: Coefficient) -> None:
    """Sets some of the data of the equation, which refined and coarsened spaces inherit. None restores a default.

    diffusion, reaction   k and c in -div(k grad u) + c u = f; by default 1 and 0
    young, poisson_ratio  in place of k in elasticity; by default 1 and 0.3
    source                f, for each component; by default 0, but 1 for diffusion without any other load
    dirichlet             u on the Dirichlet boundaries and in fixed components, for each component
    neumann, robin        g and alpha in k du/dn + alpha u = g on the other boundaries; in elasticity a traction and a spring

    Each is a constant, or a function of the coordinates x, an array of the shape (dim, n). The function also gets `normal`, `patch` and
    `boundary` if it has parameters of those names. The last three coefficients may be dictionaries by boundary, and are 0 on the rest.
    """
    dof = count_components(space)
    for name, value in coefficients.items():
        which = choice(name, "A coefficient", COEFFICIENTS)
        if value is None or (name in ("reaction", "robin") and np.isscalar(value) and value == 0):
            call("DMTHBSetCoefficient", space, which, None, None)
            continue
        check_acts(space, name, value)
        shape = components(dof) if name in ("source", "dirichlet", "neumann") else ()
        call("DMTHBSetCoefficient", space, which, *keep(wrap_coefficient(value, name, shape)))


def fix_component(space: PETSc.DM, boundary: int, component: int) -> None:
    """Gives one component, from 0, the Dirichlet value on a boundary, as on a plane of symmetry."""
    call("DMTHBFixComponent", checked(space, PETSc.DM), int(integers(boundary, "boundary", ())), int(integers(component, "component", ())))


def set_point_loads(space: PETSc.DM, loads: Mapping[Any, ArrayLike]) -> None:
    """Replaces the loads at single points, given as {(x, y): (fx, fy), ...} on all ranks."""
    dof = count_components(space)
    points = [reals(np.atleast_1d(point), "The point of a load", (space.getCoordinateDim(),)) for point in loads]
    forces = [reals(np.atleast_1d(force), "A point load", (dof,)) for force in loads.values()]
    call("DMTHBSetPointLoads", space, len(loads), np.array(points), np.array(forces))
