! A Fortran program that knows nothing of bpxthb: five-point differences for -div grad u = f on 64 x 64 cells of the unit square.
! Options load the preconditioner, and describe the interior points as bilinear splines:
!
!   mpiexec -n 2 ./fortran -dll_append build/lib/libbpxthb.so -pc_type bpxthb -pc_bpxthb_preset fast -dm_thb_degree 1 -dm_thb_cells 64
#include <petsc/finclude/petscksp.h>
program fortran
  use petscksp
  implicit none
  PetscInt, parameter :: n = 63, rows = n*n
  PetscScalar, parameter :: centre = 4, neighbour = -1, h = 1d0/(n + 1)
  PetscReal, parameter :: tolerance = 1d-6
  PetscInt :: row, first, last, i, j
  PetscScalar :: x, y
  PetscReal :: error
  PetscErrorCode :: ierr
  Mat :: A
  Vec :: b, u, exact
  KSP :: ksp

  PetscCallA(PetscInitialize(ierr))
  PetscCallA(MatCreate(PETSC_COMM_WORLD, A, ierr))
  PetscCallA(MatSetSizes(A, PETSC_DECIDE, PETSC_DECIDE, rows, rows, ierr))
  PetscCallA(MatSetUp(A, ierr))
  PetscCallA(MatCreateVecs(A, u, b, ierr))
  PetscCallA(VecDuplicate(u, exact, ierr))
  PetscCallA(MatGetOwnershipRange(A, first, last, ierr))

  ! The differences are exact for u = x (1 - x) y (1 - y).
  do row = first, last - 1
    i = mod(row, n) + 1
    j = row/n + 1
    x = i*h*(1 - i*h)
    y = j*h*(1 - j*h)
    PetscCallA(VecSetValue(exact, row, x*y, INSERT_VALUES, ierr))
    PetscCallA(VecSetValue(b, row, 2*h*h*(x + y), INSERT_VALUES, ierr))
    call put(row, centre)
    if (i > 1) call put(row - 1, neighbour)
    if (i < n) call put(row + 1, neighbour)
    if (j > 1) call put(row - n, neighbour)
    if (j < n) call put(row + n, neighbour)
  end do
  PetscCallA(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY, ierr))
  PetscCallA(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY, ierr))
  call assemble(b)
  call assemble(exact)

  PetscCallA(KSPCreate(PETSC_COMM_WORLD, ksp, ierr))
  PetscCallA(KSPSetOperators(ksp, A, A, ierr))
  PetscCallA(KSPSetFromOptions(ksp, ierr))
  PetscCallA(KSPSolve(ksp, b, u, ierr))
  PetscCallA(VecAXPY(u, -1d0, exact, ierr))
  PetscCallA(VecNorm(u, NORM_INFINITY, error, ierr))

  PetscCallA(KSPDestroy(ksp, ierr))
  PetscCallA(VecDestroy(exact, ierr))
  PetscCallA(VecDestroy(u, ierr))
  PetscCallA(VecDestroy(b, ierr))
  PetscCallA(MatDestroy(A, ierr))
  PetscCallA(PetscFinalize(ierr))
  if (.not. error < tolerance) error stop 'The solution is wrong'

contains

  subroutine put(column, entry)
    PetscInt, intent(in) :: column
    PetscScalar, intent(in) :: entry

    PetscCallA(MatSetValue(A, row, column, entry, INSERT_VALUES, ierr))
  end subroutine put

  subroutine assemble(vector)
    Vec, intent(inout) :: vector

    PetscCallA(VecAssemblyBegin(vector, ierr))
    PetscCallA(VecAssemblyEnd(vector, ierr))
  end subroutine assemble
end program fortran
