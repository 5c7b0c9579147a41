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

static inline void RequirePatch(const Nurbs *nurbs, PetscInt dim)
{
  Require(dim >= 1 && dim <= 3 && nurbs->dim == dim && nurbs->coordinates >= dim && nurbs->coordinates <= 3);
  for (PetscInt d = 0; d < dim; d++) RequireKnots(nurbs->degree[d], nurbs->points[d] + nurbs->degree[d] + 1, nurbs->knots[d]);
  for (PetscInt i = 0; i < NurbsSize(nurbs); i++)
    for (PetscInt c = 0; c < 4; c++) Require(nurbs->control[WEIGHT][i] > 0 && isfinite(nurbs->control[c][i]));
}

static inline void RequireSide(const DomainParts *parts, PetscInt patch, PetscInt side)
{
  Require(patch >= 0 && patch < parts->patches && side >= 0 && side < 2 * parts->patch[0]->dim);
}

static inline void RequireValid(const FileContents *contents)
{
  const Spline      *spline = &contents->spline;
  const DomainParts *parts  = &contents->parts;

  Require(parts->patches >= 1);
  for (PetscInt k = 0; k < parts->patches; k++) RequirePatch(parts->patch[k], spline->dim);
  for (PetscInt d = 0; d < spline->dim; d++) RequireKnots(spline->knots[d].degree, spline->knots[d].count, spline->knots[d].value);
  for (PetscInt b = 0; b < spline->boxes; b++) Require(spline->box[b].level >= 1 && !BoxIsEmpty(&spline->box[b].cells));
  for (PetscInt i = 0; i < parts->interfaces; i++) {
    const Interface *interface = &parts->interface[i];

    RequireSide(parts, interface->patch, interface->side);
    RequireSide(parts, interface->glue.patch, interface->glue.side);
    Require(!interface->oriented || InterfaceIsValid(interface, spline->dim));
  }
  for (PetscInt i = 0; i < parts->sides; i++) {
    RequireSide(parts, parts->side[i].patch, parts->side[i].side);
    Require(parts->side[i].boundary >= 1 && parts->side[i].boundary <= parts->boundaries);
  }
}

static inline PetscBool StartsAsGoTools(const uint8_t bytes[], size_t size)
{
  char start[64] = "";

  memcpy(start, bytes, PetscMin(size, sizeof(start) - 1));
  return IsGoTools(start);
}

/* Parsing needs neither PetscInitialize() nor MPI, whose leaks would hide ours. */
static inline int Fuzz(const uint8_t bytes[], size_t size)
{
  for (int wanted = 0; wanted < 3; wanted++) { /* the domain, the only basis, and the second geometry */
    Reader       reader   = {.name = "input", .choice = wanted == 2 ? 1 : PETSC_DECIDE, .basis = (PetscBool)(wanted == 1)};
    FileContents contents = {0};

    Require(!ParseSplineFile(&reader, bytes, size, &contents));
    if (reader.fault.code) Require(!strncmp(reader.fault.message, "input", 5));
    else RequireValid(&contents);
    Require(!FileContentsFree(&contents));
  }
  return 0;
}
