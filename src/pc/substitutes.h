/* PETSc's preconditioners that may take the place of the levels. They work on the matrix itself, which need be neither symmetric nor
   definite. None follows a change of the matrix by itself, and a breakdown shows in PCGetFailedReason(). All is collective. */
#pragma once
#include "pc/levels.h"

/* ILU on the rows of each rank. If `positive`, it is shifted until it is positive definite, and the matrix must be AIJ. */
PetscErrorCode CreateILU(PC parent, Mat A, PetscBool positive, PC *ilu);
/* LU with pivoting if PETSc has it, for an AIJ matrix. */
PetscErrorCode CreateLU(PC parent, Mat A, PC *lu);
/* PCMG with ILU smoothers on the Galerkin matrices of the free rows of an AIJ matrix. The coarsest gets a relative shift. */
PetscErrorCode CreateMultigrid(PC parent, Mat A, const ConstrainedRows *constrained, const Prolongations *P, PetscReal shift,
                               PC *multigrid);
/* Sets one of them up, for a new matrix or new values. */
PetscErrorCode SubstituteSetUp(PC pc, Mat A, PetscBool *failed);
/* A copy of an AIJ matrix that stores all its diagonal entries, with 1 in the empty rows. */
PetscErrorCode MatCreateWithDiagonal(Mat A, const ConstrainedRows *constrained, Mat *copy);
