#include "report.h"
#include <errno.h>
#include <sys/stat.h>

/* Whether a run that was killed has left the last line of a file unfinished. */
static PetscBool EndsWithinLine(const char filename[])
{
  struct stat status;
  FILE       *file;
  PetscBool   within;

  if (stat(filename, &status) || !S_ISREG(status.st_mode)) return PETSC_FALSE;
  file = fopen(filename, "rb");
  if (!file) return PETSC_FALSE;
  within = (PetscBool)(!fseek(file, -1, SEEK_END) && fgetc(file) != '\n');
  (void)fclose(file);
  return within;
}

static void PutInteger(FILE *file, const char name[], PetscInt value)
{
  (void)fprintf(file, ", \"%s\": %" PetscInt_FMT, name, value);
}

/* JSON has no NaN, so a figure that was not computed is left out, and one that must be there is null. */
static void PutReal(FILE *file, const char name[], PetscReal value, PetscBool always)
{
  if (!PetscIsInfOrNanReal(value)) (void)fprintf(file, ", \"%s\": %.17g", name, (double)value);
  else if (always) (void)fprintf(file, ", \"%s\": null", name);
}

static void PutResult(FILE *file, const SolveResult *result, PetscMPIInt ranks)
{
  (void)fprintf(file, "{\"dim\": %" PetscInt_FMT, result->dim);
  PutInteger(file, "patches", result->patches);
  PutInteger(file, "levels", result->levels);
  PutInteger(file, "cells", result->cells);
  PutInteger(file, "functions", result->functions);
  PutInteger(file, "unknowns", result->unknowns);
  PutReal(file, "nonzeros", result->nonzeros, PETSC_TRUE);
  PutInteger(file, "ranks", ranks);
  (void)fputs(", \"subspaces\": [", file);
  for (PetscInt l = 0; l < result->subspaces; l++) (void)fprintf(file, "%s%" PetscInt_FMT, l ? ", " : "", result->subspace[l]);
  (void)fputs("]", file);
  PutInteger(file, "iterations", result->iterations);
  (void)fprintf(file, ", \"converged\": %s", result->converged ? "true" : "false");
  PutReal(file, "residual", result->residual, PETSC_TRUE);
  PutReal(file, "energy", result->energy, PETSC_TRUE);
  PutReal(file, "measure", result->measure, PETSC_TRUE);
  (void)fprintf(file, ", \"seconds\": {\"space\": %.6g, \"assemble\": %.6g, \"setup\": %.6g, \"solve\": %.6g, \"matvec\": %.6g",
                result->seconds.space, result->seconds.assemble, result->seconds.setup, result->seconds.solve, result->seconds.matvec);
  if (!PetscIsNanReal(result->estimate)) (void)fprintf(file, ", \"estimate\": %.6g", result->seconds.estimate);
  (void)fprintf(file, ", \"total\": %.6g}", result->seconds.total);
  PutReal(file, "peak_bytes", result->peakBytes, PETSC_TRUE);
  PutReal(file, "lambda_min", result->lambdaMin, PETSC_FALSE);
  PutReal(file, "lambda_max", result->lambdaMax, PETSC_FALSE);
  if (!PetscIsNanReal(result->lambdaMax)) (void)fprintf(file, ", \"lambda_settled\": %s", result->settled ? "true" : "false");
  PutReal(file, "error_l2", result->errorL2, PETSC_FALSE);
  PutReal(file, "error_h1", result->errorH1, PETSC_FALSE);
  PutReal(file, "estimate", result->estimate, PETSC_FALSE);
  if (result->findings) FindingsPutJSON(result->findings, file);
  (void)fputs("}\n", file);
}

/* Gives errno. */
static int PutLine(Report *report, const SolveResult *result, PetscMPIInt ranks)
{
  if (!report->file) {
    report->file = fopen(report->filename, report->keepsLines ? "a" : "w");
    if (!report->file) return errno;
    if (report->keepsLines && EndsWithinLine(report->filename)) (void)fputc('\n', report->file);
  }
  PutResult(report->file, result, ranks);
  return fflush(report->file) ? errno : 0;
}

PetscErrorCode ReportWrite(Report *report, const SolveResult *result)
{
  PetscMPIInt rank, ranks;
  int         failure = 0;

  PetscFunctionBegin;
  if (!report->filename[0]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  if (!rank) failure = PutLine(report, result, ranks);
  PetscCallMPI(MPI_Bcast(&failure, 1, MPI_INT, 0, PETSC_COMM_WORLD));
  PetscCheck(!failure, PETSC_COMM_WORLD, PETSC_ERR_FILE_WRITE, "Cannot write the report %s: %s", report->filename, strerror(failure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ResultPrint(const SolveResult *result)
{
  MPI_Comm comm = PETSC_COMM_WORLD;

  PetscFunctionBegin;
  PetscCall(PetscPrintf(comm, "levels %2" PetscInt_FMT "  unknowns %8" PetscInt_FMT "  iterations %3" PetscInt_FMT, result->levels,
                        result->unknowns, result->iterations));
  if (!PetscIsNanReal(result->estimate)) PetscCall(PetscPrintf(comm, "  estimate %.3e", (double)result->estimate));
  if (!PetscIsNanReal(result->errorH1))
    PetscCall(PetscPrintf(comm, "  error H1 %.3e L2 %.3e", (double)result->errorH1, (double)result->errorL2));
  if (!PetscIsNanReal(result->lambdaMax))
    PetscCall(PetscPrintf(comm, "  eigenvalues %.4g to %.4g  condition %.4g", (double)result->lambdaMin, (double)result->lambdaMax,
                          (double)(result->lambdaMax / result->lambdaMin)));
  if (!PetscIsNanReal(result->lambdaMax) && !result->settled) PetscCall(PetscPrintf(comm, " or more (they had not settled)"));
  PetscCall(PetscPrintf(comm, "  seconds %.3f\n", result->seconds.total));
  if (result->findings) FindingsPrint(result->findings);
  (void)fflush(PETSC_STDOUT);
  PetscFunctionReturn(PETSC_SUCCESS);
}
