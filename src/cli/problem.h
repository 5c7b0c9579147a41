/* The data of the problem, from the options to the DM. */
#pragma once
#include "expression.h"
#include "numbers.h"
#include "statement.h"

#define EXACT       (DMTHB_ROBIN + 1)
#define TRIM        (EXACT + 1)
#define EXPRESSIONS (TRIM + 1)

/* A zeroed ProblemData is empty. */
typedef struct {
  PetscBool  curvedL, elastic, planeStress;
  NumberList pointLoads;
  NumberList fixed[3];                /* for each component, the boundaries on which it is fixed */
  Expression expression[EXPRESSIONS]; /* by DMTHBCoefficient, EXACT and TRIM; those that equal the library's default have no parser */
  PetscBool *held; /* for each patch, whether this rank has met a reaction or a spring there; NULL if the domain needs none */
  Origin     origin;
  char      *statement; /* for checkpoints, once the problem is set up */
} ProblemData;

PetscBool ProblemTakesExpression(const char option[]);
/* Takes what the options leave out from the checkpoint that they load. */
PetscErrorCode ProblemSetFromOptions(ProblemData *problem);
/* Before DMSetFromOptions(). */
PetscErrorCode ProblemDescribe(ProblemData *problem, DM dm);
/* After DMSetUp(). Parses the data, and gives them to the DM. */
PetscErrorCode ProblemSetUp(ProblemData *problem, DM dm);
/* A new vector of the integrals of the exact solution, or of 0, times each basis function. */
PetscErrorCode ProblemIntegrateExact(ProblemData *problem, DM dm, Vec *integrals);
/* Collective, after the assembly. Refuses data that act nowhere. */
PetscErrorCode ProblemCheckActs(const ProblemData *problem);
/* Collective, after the assembly. Whether the reaction or a spring has been negative. */
PetscErrorCode ProblemMayBeIndefinite(const ProblemData *problem, PetscBool *negative);
PetscErrorCode ProblemFree(ProblemData *problem);
