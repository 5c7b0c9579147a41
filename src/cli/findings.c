#include "findings.h"

PetscErrorCode FindingsCreate(DM dm, const NumberList *points, PetscBool elastic, PetscBool reactions, Findings *findings)
{
  PetscMPIInt    rank;
  Vec            zero;
  PetscErrorCode error;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCall(DMGetCoordinateDim(dm, &findings->coordinates));
  PetscCall(DMTHBGetDof(dm, &findings->dof));
  if (reactions) PetscCall(DMTHBGetNumBoundaries(dm, &findings->boundaries));
  PetscCheck(points->count % findings->coordinates == 0, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "-probe has %" PetscInt_FMT " numbers, but each point takes %d", points->count, (int)findings->coordinates);
  findings->x         = points->value;
  findings->probes    = rank ? 0 : points->count / findings->coordinates;
  const size_t values = (size_t)findings->probes * findings->dof, derivatives = values * findings->coordinates;

  PetscCall(PetscMalloc2(values, &findings->value, derivatives, &findings->gradient));
  if (elastic) PetscCall(PetscMalloc1(derivatives, &findings->stress));
  PetscCall(PetscMalloc2(findings->boundaries, &findings->supported, (size_t)findings->boundaries * findings->dof, &findings->force));
  if (!findings->x) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMCreateLocalVector(dm, &zero));
  error = DMTHBProbe(dm, zero, findings->probes, findings->x, NULL, NULL, NULL);
  PetscCall(VecDestroy(&zero));
  PetscFunctionReturn(error);
}

PetscErrorCode FindingsFree(Findings *findings)
{
  PetscFunctionBegin;
  PetscCall(PetscFree2(findings->value, findings->gradient));
  PetscCall(PetscFree(findings->stress));
  PetscCall(PetscFree2(findings->supported, findings->force));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FindingsUpdate(Findings *findings, DM dm, Vec solution)
{
  PetscFunctionBegin;
  if (findings->x)
    PetscCall(DMTHBProbe(dm, solution, findings->probes, findings->x, findings->value, findings->gradient, findings->stress));
  if (findings->boundaries) PetscCall(DMTHBComputeReactions(dm, solution, findings->supported, findings->force));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void PrintNumbers(const char label[], size_t n, const PetscReal number[])
{
  (void)fputs(label, PETSC_STDOUT);
  for (size_t k = 0; k < n; k++) (void)fprintf(PETSC_STDOUT, " %.6g", (double)number[k]);
}

void FindingsPrint(const Findings *findings)
{
  const size_t coordinates = findings->coordinates, dof = findings->dof, tensor = dof * coordinates;

  for (size_t k = 0; k < (size_t)findings->probes; k++) {
    PrintNumbers("  probe", coordinates, findings->x + k * coordinates);
    PrintNumbers("  u", dof, findings->value + k * dof);
    if (findings->stress) PrintNumbers("  stress", tensor, findings->stress + k * tensor);
    else PrintNumbers("  gradient", tensor, findings->gradient + k * tensor);
    (void)fputc('\n', PETSC_STDOUT);
  }
}

/* JSON has no NaN. */
static void PutList(FILE *file, const char before[], size_t n, const PetscReal number[])
{
  (void)fprintf(file, "%s[", before);
  for (size_t k = 0; k < n; k++) {
    if (k) (void)fputs(", ", file);
    if (isfinite(number[k])) (void)fprintf(file, "%.17g", (double)number[k]);
    else (void)fputs("null", file);
  }
  (void)fputc(']', file);
}

void FindingsPutJSON(const Findings *findings, FILE *file)
{
  const size_t coordinates = findings->coordinates, dof = findings->dof, tensor = dof * coordinates;
  const char  *separator = "";

  (void)fputs(", \"probes\": [", file);
  for (size_t k = 0; k < (size_t)findings->probes; k++) {
    PutList(file, k ? ", {\"x\": " : "{\"x\": ", coordinates, findings->x + k * coordinates);
    PutList(file, ", \"u\": ", dof, findings->value + k * dof);
    PutList(file, ", \"gradient\": ", tensor, findings->gradient + k * tensor);
    if (findings->stress) PutList(file, ", \"stress\": ", tensor, findings->stress + k * tensor);
    (void)fputc('}', file);
  }
  (void)fputs("], \"reactions\": {", file);
  for (PetscInt b = 0; b < findings->boundaries; b++) {
    if (!findings->supported[b]) continue;
    (void)fprintf(file, "%s\"%" PetscInt_FMT "\"", separator, b + 1);
    PutList(file, ": ", dof, findings->force + b * dof);
    separator = ", ";
  }
  (void)fputc('}', file);
}
