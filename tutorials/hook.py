"""Bends the hook of the lesson, and refines where the error is large. Start it in a folder that has hook.txt:

    mpiexec -n 2 python3 hook.py [UNKNOWNS]
"""
import sys

import bpxthb
from petsc4py import PETSc

FOOT, TIP = 1, 2
limit = int(sys.argv[1]) if len(sys.argv) > 1 else 1000

space = bpxthb.create_space(geometry="hook.txt", cells=4, rational=True, equation="elasticity", dirichlet=[FOOT])
bpxthb.set_coefficients(space, young=1000, neumann={TIP: (0, -1)})
u = bpxthb.solve(space)
while bpxthb.count_unknowns(space) < limit:
    marked = bpxthb.mark(space, bpxthb.estimate(u))
    space = bpxthb.refine(space, marked)
    u = bpxthb.solve(space)

deflection = -bpxthb.integrate(u, lambda p: p.u.value[1], side=TIP)  # the tip has the length 1
PETSc.Sys.Print(f"{bpxthb.count_unknowns(space)} unknowns, deflection {deflection:.5f}")
bpxthb.draw("hook.vtu", space, displacement=u)
