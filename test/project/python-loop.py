"""The whole loop from Python, and with it the functions on batches, against closed forms. It starts itself again on two ranks."""
import importlib.util
import math
import os
import shlex
import subprocess
import sys
from pathlib import Path

if not importlib.util.find_spec("petsc4py"):
    print("Skipped: this PETSc has no petsc4py")
    sys.exit()

import numpy as np  # noqa: E402
import scipy.sparse.linalg as linalg  # noqa: E402
from petsc4py import PETSc  # noqa: E402

import bpxthb  # noqa: E402

RANKS = PETSc.COMM_WORLD.size
GEOMETRY = Path(os.environ["ROOT"], "tutorials/geometry")
CORNER = {"cells": (20, 6), "boxes": [(1, 0, 0, 7, 5), (2, 0, 0, 6, 6)]}
BAR = bpxthb.Patch([[0, 0, 1, 1]] * 2, [[(0, 0), (0, 1)], [(4, 0), (4, 1)]])


def close(found, expected, tolerance=1e-6):
    assert np.shape(found) == np.shape(expected) and np.allclose(found, expected, 0, tolerance), f"{found} is not {expected}"


def raises(kind, text, function, *arguments, **keywords):
    try:
        function(*arguments, **keywords)
    except kind as error:
        assert text in str(error), f"'{error}' lacks '{text}'"
        return error
    raise AssertionError(f"nothing has raised '{text}'")


def quadratic(x):
    return x[0]**2 + x[0] * x[1]


def diffusion_space():
    """The solution is quadratic(), with k = 1 + y, c = 2, and alpha = 3 on side 2."""
    def flux(x, normal):
        return (1 + x[1]) * ((2 * x[0] + x[1]) * normal[0] + x[0] * normal[1])

    space = bpxthb.create_space(**CORNER, dirichlet=[1, 3])
    bpxthb.set_coefficients(space, diffusion=lambda x: 1 + x[1], reaction=2, source=lambda x: 2 * quadratic(x) - 2 * (1 + x[1]) - x[0],
                            dirichlet=quadratic, robin={2: 3}, neumann={2: lambda x, normal: flux(x, normal) + 3 * quadratic(x), 4: flux})
    return space


def check_diffusion():
    space = diffusion_space()
    u = bpxthb.solve(space)
    close(bpxthb.compute_errors(u, quadratic), (0, 0))
    close(bpxthb.estimate(u).norm(), 0, 1e-5)
    x, y = np.meshgrid([0, 0.03, 1], [0.1, 0.7])
    close(bpxthb.evaluate(u, x, y).value, quadratic([x, y]))
    close(bpxthb.evaluate(u, x, y).gradient, [2 * x + y, x])
    close(bpxthb.integrate(u, lambda p: (p.u.value, p.u.gradient[1]), shape=(2,)), [7 / 12, 1 / 2])
    close(bpxthb.integrate(space, lambda p: p.normal * p.x[0], side=2, shape=(2,)), [1, 0])
    if RANKS == 1:
        matrix, load = bpxthb.assemble(space)
        unknowns = linalg.spsolve(bpxthb.to_scipy(matrix), load.array)
        close(bpxthb.compute_errors(bpxthb.create_field(space, unknowns), quadratic), (0, 0))
        close(bpxthb.get_unknowns(u).array, unknowns)


def check_new_spaces():
    """The functions outlive the space that they were given to."""
    u = bpxthb.solve(diffusion_space())
    space = bpxthb.space_of(u)
    centres = bpxthb.integrate_on_cells(space, lambda p: p.x, shape=(2,)) / bpxthb.integrate_on_cells(space, 1)
    fine = bpxthb.refine(space, centres[0] > 0.9)
    moved = bpxthb.transfer(u, fine)
    assert bpxthb.count_unknowns(fine) > bpxthb.count_unknowns(space) > bpxthb.count_unknowns(bpxthb.coarsen(space))
    close(bpxthb.integrate(fine, lambda p: p.h * (p.x[0] > 0.9)), 0.1 / 40)
    del u, space
    for field in moved, bpxthb.solve(fine), bpxthb.solve(bpxthb.coarsen(fine), moved):
        close(bpxthb.compute_errors(field, quadratic), (0, 0))


def check_elasticity():
    """A bar on rollers under the tension 5, and then with a point load."""
    space = bpxthb.create_space(cells=(8, 2), geometry=BAR, equation="elasticity", plane_stress=True, dirichlet=[])
    bpxthb.set_coefficients(space, young=10, poisson_ratio=0.25, neumann={2: (5, 0)}, dirichlet=(0.1, 0))
    raises(ValueError, "Nothing holds", bpxthb.solve, space)
    bpxthb.fix_component(space, 1, 0)
    bpxthb.fix_component(space, 3, 1)
    probe = bpxthb.evaluate(bpxthb.solve(space), 4, 1)
    close(probe.value, [2.1, -0.125])
    close(probe.stress, [[5, 0], [0, 0]])
    bpxthb.set_point_loads(space, {(3, 0.5): (1, 2)})
    reactions = bpxthb.compute_reactions(bpxthb.solve(space))
    assert set(reactions) == {1, 3}
    close([reactions[1], reactions[3]], [[-6, 0], [0, -2]])


def check_level_set():
    """On a disc of the radius r, -div grad u = 1 has the solution (r^2 - |x|^2) / 4."""
    def squares(x):
        return (x[0] - 0.5)**2 + (x[1] - 0.5)**2 - 0.16

    space = bpxthb.create_space(cells=(6, 6), level_set=squares)
    close(bpxthb.integrate(space, 1), 0.16 * math.pi, 1e-5)
    close(bpxthb.compute_errors(bpxthb.solve(space), lambda x: -squares(x) / 4), (0, 0), 1e-4)
    bpxthb.set_coefficients(space, dirichlet=lambda x, boundary: boundary)
    bpxthb.set_form(space, {0: -1, 1: lambda p: p.u.gradient}, {(1, 1): np.eye(2)})
    close(bpxthb.compute_errors(bpxthb.solve(space), lambda x: 5 - squares(x) / 4), (0, 0), 1e-4)


def check_nonlinear_form():
    """-div((1 + u^2) grad u) = -2 x has the solution u = x, with the flux 2 on side 2."""
    space = bpxthb.create_space(**CORNER, dirichlet=[1, 3])
    bpxthb.set_coefficients(space, dirichlet=lambda x: x[0])
    bpxthb.set_form(space, {0: lambda p: 2 * p.x[0], 1: lambda p: (1 + p.u.value**2) * p.u.gradient},
                    {(1, 0): lambda p: 2 * p.u.value * p.u.gradient, (1, 1): lambda p: np.multiply.outer(np.eye(2), 1 + p.u.value**2)})
    bpxthb.set_form(space, {0: -2}, side=2)
    close(bpxthb.compute_errors(bpxthb.solve(bpxthb.refine(space)), lambda x: x[0]), (0, 0))


def check_system():
    """Two components, coupled one way: -div grad u + d v / dy = x - 2 and -div grad v = 0 have u = x^2 and v = x y."""
    def exact(x):
        return x[0]**2, x[0] * x[1]

    space = bpxthb.create_space(cells=(5, 4), dof=2, dirichlet=[1, 3, 4])
    bpxthb.set_coefficients(space, dirichlet=exact)
    for component in 0, 1:
        bpxthb.fix_component(space, 2, component)
    bpxthb.set_form(space, {0: lambda p: (p.u.gradient[1, 1] - p.x[0] + 2, 0), 1: lambda p: p.u.gradient},
                    {(0, 1): [[0, (0, 1)], 0], (1, 1): np.multiply.outer(np.eye(2), np.eye(2))})
    matrix, load = bpxthb.assemble(space)
    u = bpxthb.solve(space)
    close(bpxthb.compute_errors(u, exact), (0, 0))
    close((matrix * bpxthb.get_unknowns(u) - load).norm(), 0)
    bpxthb.set_form(space, hessians=True)
    close(bpxthb.integrate(u, lambda p: p.u.hessian, shape=(2, 2, 2)), [[[2, 0], [0, 0]], [[0, 1], [1, 0]]], 1e-5)


def check_state_and_aux():
    u = bpxthb.solve(diffusion_space())
    space = bpxthb.create_space(3, CORNER["cells"], mesh_of=bpxthb.space_of(u), dof=3)
    space.setAuxiliaryVec(u, None)
    bpxthb.set_state_size(space, 2)
    for _ in range(2):
        bpxthb.update_state(bpxthb.create_field(space), lambda p: p.state + [p.aux.value, p.aux.gradient[1]])
    close(bpxthb.integrate(space, lambda p: p.state, shape=(2,)), [7 / 6, 1])
    close(bpxthb.integrate(bpxthb.refine(space), lambda p: p.state[1]), 1.0)
    projection = bpxthb.create_space(cells=CORNER["cells"], mesh_of=space, dirichlet=[])
    projection.setAuxiliaryVec(u, None)
    bpxthb.set_form(projection, {0: lambda p: p.u.value - p.aux.value}, {(0, 0): 1})
    close(bpxthb.compute_errors(bpxthb.solve(projection), quadratic), (0, 0))


def check_time_steps():
    """u = t x (1 - x) is linear in time, so Euler's method is exact."""
    space = bpxthb.create_space(cells=[8])
    bpxthb.set_form(space, {0: lambda p: p.u_t.value - p.x[0] * (1 - p.x[0]) - 2 * p.time, 1: lambda p: p.u.gradient},
                    {(0, 0): lambda p: p.shift, (1, 1): 1})
    stepper, unknowns = PETSc.TS().create(), space.createGlobalVec()
    bpxthb.use_form(PETSc.SNES().create(), space)
    bpxthb.use_form(stepper, space)
    close(bpxthb.evaluate(bpxthb.solve(space), 0.5).value, 5 / 192, 1e-4)  # the steady problem at the time 0
    stepper.setType("beuler")
    stepper.setTimeStep(0.5)
    stepper.setMaxSteps(4)
    stepper.setExactFinalTime(PETSc.TS.ExactFinalTime.STEPOVER)
    stepper.solve(unknowns)
    close(bpxthb.evaluate(bpxthb.create_field(space, unknowns), 0.5).value, 0.5)


def check_files():
    u = bpxthb.solve(diffusion_space())
    space = bpxthb.space_of(u)
    bpxthb.draw(Path("mesh.svg"), space)
    for step in 0, 1:
        bpxthb.draw("run.pvd", space, step=step, time=2.5 * step, indicators=bpxthb.estimate(u), température=u)
    if PETSc.COMM_WORLD.rank == 0:
        assert "<svg" in Path("mesh.svg").read_text() and 'timestep="2.5"' in Path("run.pvd").read_text()
        assert 'Name="température"'.encode() in Path("run-0001.vtu").read_bytes()
    if not PETSc.Sys.hasExternalPackage("hdf5"):
        print("Skipped: checkpoints need a PETSc with HDF5")
        return
    bpxthb.save("run.h5", space, solution=u)
    close(bpxthb.compute_errors(bpxthb.load_field("run.h5", bpxthb.create_space(load="run.h5")), quadratic), (0, 0))


def check_errors():
    def failing(x):
        return {}["missing"] if PETSc.COMM_WORLD.rank == RANKS - 1 else 1

    def solve(**coefficients):
        space = bpxthb.create_space(cells=(40, 40), dirichlet=[1])
        bpxthb.set_coefficients(space, **coefficients)
        return bpxthb.solve(space)

    last = PETSc.COMM_WORLD.rank == RANKS - 1
    raises(KeyError if last else bpxthb.Error, "missing" if last else "The source function failed", solve, source=failing)
    raises(ValueError, "it must be positive", solve, diffusion=lambda x: x[0] - 0.5)
    raises(ValueError, "source has the shape (2, ", solve, source=lambda x: x)
    raises(TypeError, "source is None", solve, source=lambda x: None)
    raises(TypeError, "complex", solve, source=1j)
    raises(ValueError, "which are [2, 3, 4]", solve, neumann={1: 1})
    raises(ValueError, "not all have Dirichlet values", solve, dirichlet={1: 1, 2: 1})
    raises(ValueError, "its own degree", bpxthb.create_space, 3, load="run.h5")
    raises(ValueError, "the domain has 4", solve, neumann={5: 1})
    raises(ValueError, 'equation="elasticity"', solve, young=1)
    raises(ValueError, "'load'", solve, load=1)
    raises(ZeroDivisionError, "", bpxthb.create_space, cells=(40, 40), level_set=lambda x: 1 // 0)
    assert isinstance(raises(FileNotFoundError, "missing.txt", bpxthb.create_space, geometry="missing.txt"), bpxthb.Error)
    raises(ValueError, "leave out `dof`", bpxthb.create_space, dof=3, equation="elasticity")
    raises(ValueError, "no boundary 9", bpxthb.create_space, geometry=GEOMETRY / "hook.txt", dirichlet=[9])
    u = solve()
    space = bpxthb.space_of(u)
    raises(ValueError, "outside", bpxthb.evaluate, u, 2, 0)
    raises(ValueError, "create_field()", bpxthb.estimate, space.createGlobalVec())
    raises(ValueError, "must end in", bpxthb.draw, "mesh.png", space)
    bpxthb.set_form(space, {0: 1, 1: lambda p: p.u.gradient})
    raises(ValueError, "call set_form()", bpxthb.assemble, space)
    bpxthb.set_form(space, jacobian={(1, 1): 1})
    raises(ValueError, "jacobian[1, 1] has the shape ()", bpxthb.assemble, space)
    bpxthb.set_form(space, jacobian={(1, 1): -np.eye(2)})
    raises(RuntimeError, "The SNES did not converge", bpxthb.solve, space)
    bpxthb.set_coefficients(space, source=1)
    raises(ValueError, "pass over its source", bpxthb.solve, space)


for check in (check_diffusion, check_new_spaces, check_elasticity, check_level_set, check_nonlinear_form, check_system, check_state_and_aux,
              check_time_steps, check_files, check_errors):
    check()
if RANKS == 1:
    # A launcher must not see what MPI has put into the environment of this process, and os.environ does not have that.
    subprocess.run([*shlex.split(os.environ["MPIEXEC"]), "-n", "2", sys.executable, __file__], env=os.environ, check=True)
