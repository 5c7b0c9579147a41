"""Assembling and solving the problem of a space."""
from __future__ import annotations

import ctypes
from contextlib import ExitStack
from typing import Any, Optional

from ._adapt import transfer
from ._fields import create_field, get_unknowns
from ._forms import use_form
from ._library import PETSC_INT, PETSc, call, checked, choice, failure, get_flag, get_object
from ._problem import COEFFICIENTS, has_coefficient
from ._space import count_unknowns

PETSC_ERR_NOT_CONVERGED = 91


def has_form(space: PETSc.DM) -> bool:
    if not get_flag("DMTHBHasForm", checked(space, PETSc.DM), ...):
        return False
    for name in COEFFICIENTS:
        if name != "dirichlet" and has_coefficient(space, name):
            raise ValueError(f"The space has a weak form, which would pass over its {name}; make that a term, and set it to None")
    return True


def assemble(space: PETSc.DM) -> tuple[PETSc.Mat, PETSc.Vec]:
    """Returns the matrix and the right-hand side on the unknowns, with the Dirichlet values moved there. A weak form is taken as linear.

    On one rank, to_scipy(A) and b.array suit SciPy. create_field(space, x) makes a field of the solution x.
    """
    boundary = create_field(space)
    matrix, load = space.createMat(), space.createGlobalVec()
    if has_form(space):
        call("DMTHBAssembleJacobian", space, 0.0, boundary, None, 0.0, matrix)
        call("DMTHBAssembleResidual", space, 0.0, boundary, None, load)
        load.aypx(-1, get_unknowns(boundary))  # the rows of fixed components are those of the identity
    else:
        call("DMTHBAssembleStiffness", space, matrix)
        call("DMTHBAssembleLoad", space, boundary, load)
    return matrix, load


def check_held(space: PETSc.DM) -> None:
    if has_coefficient(space, "reaction") or has_coefficient(space, "robin"):
        return
    count, motions = PETSC_INT(), ctypes.c_void_p()
    call("DMTHBCreateFreeMotions", space, ctypes.byref(count), ctypes.byref(motions))
    call("VecDestroyVecs", count, ctypes.byref(motions))
    if count.value:
        raise ValueError("Nothing holds the solution on a piece of the domain; give it `dirichlet` boundaries, "
                         "fix_component(), `robin` or `reaction`, or solve the system of assemble() with its null space")


def choose_preconditioner(ksp: PETSc.KSP, rtol: float) -> None:
    ksp.setTolerances(rtol=rtol, atol=0)
    ksp.getPC().setType("bpxthb")
    call("PCBPXTHBSetPreset", ksp.getPC(), choice("fast", "preset", ("bpx", "fast")))


def check_converged(solver: Any) -> None:
    reason = solver.getConvergedReason()
    if reason <= 0:
        name = next((name for name, value in vars(solver.ConvergedReason).items() if value == reason), reason)
        raise failure(PETSC_ERR_NOT_CONVERGED, f"The {type(solver).__name__} did not converge in {solver.its} iterations ({name}). "
                      "The problem may be singular or indefinite; PETSc.Options() can choose another solver")


def solve(space: PETSc.DM, guess: Optional[PETSc.Vec] = None, *, prefix: Optional[str] = None) -> PETSc.Vec:
    """Returns the solution as a field: of the weak form by Newton's method, or else of the built-in equation by conjugate gradients.

    guess   a field to start from, on this space or on one that it was refined or coarsened from
    prefix  of the PETSc options that the solvers read; without any, the preset is "fast" and the relative tolerance 1e-8
    """
    form = has_form(space)
    if not count_unknowns(space):
        return create_field(space)
    unknowns = space.createGlobalVec() if guess is None else get_unknowns(transfer(guess, space))
    with ExitStack() as stack:  # On several ranks, petsc4py would put off freeing the large objects.
        solver = (PETSc.SNES() if form else PETSc.KSP()).create(space.getComm())
        stack.callback(solver.destroy)
        solver.setOptionsPrefix(prefix)
        if form:
            clone = space.clone()  # The space itself may serve a TS.
            stack.callback(clone.destroy)
            call("DMSetAuxiliaryVec", clone, None, 0, 0, get_object("Vec", "DMGetAuxiliaryVec", space, None, 0, 0, ...))
            use_form(solver, clone)
            choose_preconditioner(solver.getKSP(), 1e-10)
            load = None
        else:
            check_held(space)
            matrix, load = assemble(space)
            stack.callback(matrix.destroy)
            solver.setOperators(matrix)
            solver.setType("cg")
            solver.setInitialGuessNonzero(guess is not None)
            choose_preconditioner(solver, 1e-8)
        solver.setFromOptions()
        call("SNESSolve" if form else "KSPSolve", solver, load, unknowns)
        check_converged(solver)
    return create_field(space, unknowns)
