/* The methods that only the table of type.c names. Each does what PETSc says of the function without _THB. */
#pragma once
#include "dm/thb.h"

PetscErrorCode DMCreateCoordinateDM_THB(DM dm, DM *coordinateDM);
/* The cells of a rank form no box, so their indices are left alone. */
PetscErrorCode DMGetLocalBoundingBox_THB(DM dm, PetscReal lower[], PetscReal upper[], PetscInt firstCell[], PetscInt endCell[]);
PetscErrorCode DMCreateGlobalVector_THB(DM dm, Vec *v);
PetscErrorCode DMCreateLocalVector_THB(DM dm, Vec *v);
PetscErrorCode DMGlobalToLocalBegin_THB(DM dm, Vec global, InsertMode mode, Vec local);
PetscErrorCode DMGlobalToLocalEnd_THB(DM dm, Vec global, InsertMode mode, Vec local);
PetscErrorCode DMLocalToGlobalBegin_THB(DM dm, Vec local, InsertMode mode, Vec global);
PetscErrorCode DMLocalToGlobalEnd_THB(DM dm, Vec local, InsertMode mode, Vec global);
PetscErrorCode DMGetLocalToGlobalMapping_THB(DM dm);
PetscErrorCode DMLocalToLocalBegin_THB(DM dm, Vec from, InsertMode mode, Vec to);
PetscErrorCode DMLocalToLocalEnd_THB(DM dm, Vec from, InsertMode mode, Vec to);
PetscErrorCode DMCreateMatrix_THB(DM dm, Mat *A);
PetscErrorCode DMCreateMassMatrix_THB(DM coarse, DM fine, Mat *mass);
PetscErrorCode DMRefine_THB(DM dm, MPI_Comm comm, DM *fine);
PetscErrorCode DMCoarsen_THB(DM dm, MPI_Comm comm, DM *coarse);
PetscErrorCode DMCreateInterpolation_THB(DM coarse, DM fine, Mat *interpolation, Vec *scale);
PetscErrorCode DMCreateSubDM_THB(DM dm, PetscInt n, const PetscInt components[], IS *is, DM *sub);
PetscErrorCode DMCreateFieldDecomposition_THB(DM dm, PetscInt *n, char ***names, IS **is, DM **sub);
PetscErrorCode DMCreateFieldIS_THB(DM dm, PetscInt *n, char ***names, IS **is);
PetscErrorCode DMCreateSuperDM_THB(DM parts[], PetscInt n, IS **is, DM *whole);
PetscErrorCode DMGetCompatibility_THB(DM dm, DM other, PetscBool *compatible, PetscBool *known);
