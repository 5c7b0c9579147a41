/* What the libFuzzer targets share: any bytes are either refused with a message, or give what the headers promise. */
#pragma once
#include "reader/reader.h"

#define Require(condition) ((condition) ? (void)0 : abort())

static inline void RequireKnots(PetscInt degree, PetscInt count, const PetscReal t[])
{
  const PetscInt n = count - degree - 1;

  Require(degree >= 1 && degree <= MAX_GEOMETRY_DEGREE && n > degree);
  Require(t[0] == 0 && t[degree] == 0 && t[n] == 1 && t[count - 1] == 1);
  for (PetscInt i = 1; i < count; i++) Require(t[i - 1] <= t[i]);
  for (PetscInt i = 1; i < n; i++) Require(t[i] < t[i + degree]);
}

static inline void RequireValid(const BasisFile *basis)
{
  const Nurbs *nurbs = basis->geometry;

  Require(basis->dim >= 1 && basis->dim <= 3 && nurbs->dim == basis->dim);
  for (PetscInt d = 0; d < basis->dim; d++) {
    RequireKnots(basis->degree[d], basis->count[d], basis->knots[d]);
    RequireKnots(nurbs->degree[d], nurbs->points[d] + nurbs->degree[d] + 1, nurbs->knots[d]);
  }
  for (PetscInt i = 0; i < NurbsSize(nurbs); i++)
    for (PetscInt c = 0; c < 4; c++) Require(nurbs->control[3][i] > 0 && isfinite(nurbs->control[c][i]));
  for (PetscInt b = 0; b < basis->boxes; b++) Require(basis->box[b].level >= 1 && !BoxIsEmpty(&basis->box[b].cells));
}

/* Parsing needs neither PetscInitialize() nor MPI, whose leaks would hide ours. */
static inline int Fuzz(const uint8_t bytes[], size_t size)
{
  for (int wanted = 0; wanted < 2; wanted++) {
    Reader    reader = {.name = "input", .choice = PETSC_DECIDE, .basis = (PetscBool)wanted};
    BasisFile basis;

    Require(!ParseSplineFile(&reader, bytes, size, &basis));
    if (reader.fault.code) Require(!strncmp(reader.fault.message, "input", 5));
    else RequireValid(&basis);
    Require(!BasisFileFree(&basis));
  }
  return 0;
}
