"""Any other equation, as a weak form."""
from __future__ import annotations

from typing import Any, Mapping, Optional, Union

from ._callbacks import DOMAIN, Term, components, keep, wrap_term
from ._library import PETSc, address, call, checked, integers
from ._space import space_of


def wrap_form_term(term: Term, name: str, orders: list[int]) -> tuple[Any, Any]:
    if term is None:
        return None, None
    return keep(wrap_term(term, name, lambda batch: components(batch.dof) * len(orders) + (batch.dim,) * sum(orders)))


def set_form(space: PETSc.DM, residual: Optional[Mapping[int, Term]] = None, jacobian: Optional[Mapping[tuple[int, int], Term]] = None, *,
             side: int = DOMAIN, points: Optional[int] = None, hessians: bool = False) -> None:
    """Sets some terms of a weak form, which becomes the problem of assemble(), solve() and use_form().

    residual  {0: f0, 1: f1, 2: f2}, for the integral of f0 . v + f1 : grad v + f2 : Hess v
    jacobian  {(m, n): g, ...}, by the orders of the derivatives of the test and the trial function
    side      DOMAIN, the number of a boundary, or NEUMANN_SIDES for all without Dirichlet values
    points    the Gauss points along each direction of a cell, for all sides; by default the degree + 1
    hessians  whether the fields have Hessians even if no term has the order 2; give this and `points` in one call

    A term is a constant or a function of the Points, and None removes it. Its axes are the components of the test and of the trial
    function, if there are several; then the m and the n coordinates of their derivatives; and last the points. The Dirichlet values are
    those of set_coefficients(). Refined and coarsened spaces inherit the form.
    """
    checked(space, PETSc.DM)
    side = int(integers(side, "side", ()))
    for test, term in (residual or {}).items():
        orders = [int(integers(test, "A key of residual", ()))]
        call("DMTHBSetResidual", space, side, *orders, *wrap_form_term(term, f"residual[{test}]", orders))
    for pair, term in (jacobian or {}).items():
        orders = integers(pair, "A key of jacobian", (2,)).tolist()
        call("DMTHBSetJacobian", space, side, *orders, *wrap_form_term(term, f"jacobian[{orders[0]}, {orders[1]}]", orders))
    if points is not None or hessians:
        count = PETSc.DECIDE if points is None else int(integers(points, "points", ()))
        call("DMTHBSetFormPoints", space, 2 if hessians else PETSc.DECIDE, count)


def use_form(solver: Union[PETSc.SNES, PETSc.TS], space: PETSc.DM) -> None:
    """Gives a PETSc.SNES or PETSc.TS a space, and its weak form as the problem. A space serves one such solver at a time."""
    checked(space, PETSc.DM)
    if isinstance(solver, PETSc.TS):
        solver.setDM(space)
        call("DMTHBUseFormInTS", space)
        # The TS would keep the functions that an earlier solver has left in the DM.
        call("DMSNESSetFunction", space, address("SNESTSFormFunction"), solver)
        call("DMSNESSetJacobian", space, address("SNESTSFormJacobian"), solver)
    else:
        checked(solver, PETSc.SNES).setDM(space)
        call("DMTHBUseFormInSNES", space)


def set_state_size(space: PETSc.DM, size: int) -> None:
    """Gives each Gauss point so many numbers, which start as zeros and survive refinement. Terms read them as `state`."""
    call("DMTHBSetStateSize", checked(space, PETSc.DM), int(integers(size, "size", ())))


def update_state(field: PETSc.Vec, function: Term, *, time: float = 0) -> None:
    """Replaces the state of the field's space by a function of the Points."""
    call("DMTHBUpdateState", space_of(field), float(time), field, None,
         *wrap_term(function, "The new state", lambda batch: components(batch.states)))
