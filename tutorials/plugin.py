"""Solves the system of othercode.py from petsc4py, which loads the preconditioner as any PETSc program does:

    mpiexec -n 2 python3 tutorials/plugin.py -dll_append build/lib/libbpxthb.so
"""
import sys

import numpy as np
import petsc4py

import othercode

petsc4py.init(sys.argv)
from petsc4py import PETSc  # noqa: E402 (PETSc reads -dll_append when it starts)

system = othercode.assemble()
A = PETSc.Mat().createAIJ(system.matrix.shape, nnz=np.count_nonzero(system.matrix, axis=1).max())
first, end = A.getOwnershipRange()
for row in range(first, end):
    columns = np.flatnonzero(system.matrix[row]).astype(PETSc.IntType)
    A.setValues(row, columns, system.matrix[row, columns])
A.assemble()
u, b = A.createVecs()
b.setArray(system.load[first:end])

# The options describe the space.
options = PETSc.Options()
options["dm_thb_degree"] = othercode.DEGREE
options["dm_thb_cells"] = othercode.CELLS
options["dm_thb_boxes"] = ",".join(f"{level},0,0,{size},{size}" for level, size in othercode.CORNER.items())

ksp = PETSc.KSP().create()
ksp.setOperators(A)
ksp.setType("cg")
ksp.setTolerances(rtol=1e-8)
ksp.getPC().setType("bpxthb")
ksp.setFromOptions()
ksp.solve(b, u)

energy = b.dot(u)
PETSc.Sys.Print(f"{ksp.getIterationNumber()} iterations, energy {energy:.10f}")
assert abs(energy - 1 / 45) < 1e-10, "The exact solution lies in the space, and has the energy 1/45"
for thing in (ksp, u, b, A):
    thing.destroy()
