/* The user's formulas, through muparser. */
#pragma once
#include "library.h"

/* A formula in x, y, z and the patch, or one for each component with commas between them. A zeroed Expression is none. */
typedef struct {
  const char *option, *text;
  void       *parser;
  double      point[3], normal[3]; /* where the parser finds its variables */
  double      patch, boundary;
  PetscBool   located;    /* whether it uses one of those two */
  PetscInt    components; /* that it gives */
  PetscInt    formulas;   /* that it has: as many, or one for all */
  unsigned    seen;       /* the SignBits of its values on this rank so far */
  PetscBool  *actsOn;     /* for each patch, whether one of them has differed from 0; NULL unless someone wants to know */
} Expression;

typedef enum { SEEN_NEGATIVE = 1, SEEN_ZERO = 2, SEEN_POSITIVE = 4 } SignBit;

/* Reads expression->text, which may use the normal and the boundary if it is for a side. */
PetscErrorCode ExpressionParse(Expression *expression, PetscBool side, PetscInt components);
PetscBool      ExpressionEquals(Expression *expression, PetscReal constant);
/* Collective. The SignBits of its values on all ranks so far. */
PetscErrorCode  ExpressionGetSigns(const Expression *expression, unsigned *signs);
void            ExpressionFree(Expression *expression);
DMTHBFunctionFn ExpressionEvaluate;
DMTHBLevelSetFn ExpressionEvaluateLevelSet;
