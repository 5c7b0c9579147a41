#include "checkpoint/contents.h"
#include "checkpoint/layouts.h"
#include "writer/field.h"

static const char        PROBLEM[] = "problem";
static const char *const FORMAT[]  = {"version",   "degree",  "truncated", "rational", "cut",         "components", "admissibility",
                                      "knots_x",   "knots_y", "knots_z",   "knots",    "knot_counts", "interfaces", "periodic",
                                      "dirichlet", "cells",   "geometry",  "fields",   "boundary",    PROBLEM,      NULL};

static PetscBool IsListed(const char name[], const char *const list[])
{
  for (; *list; list++)
    if (!strcmp(name, *list)) return PETSC_TRUE;
  return PETSC_FALSE;
}

/* Adds the members of a group that are not `known`, each with the prefix before its name. */
static PetscErrorCode AddMembers(Archive *archive, const char group[], const char *const known[], const char prefix[], Contents *contents)
{
  char name[PETSC_MAX_PATH_LEN], *member = stpcpy(name, prefix);

  PetscFunctionBegin;
  for (Index k = 0; ArchiveGetMember(archive, group, k, member, sizeof(name) - strlen(prefix)); k++) {
    if (IsListed(member, known)) continue;
    PetscCall(PetscRealloc((contents->count + 1) * sizeof(char *), &contents->name));
    PetscCall(PetscStrallocpy(name, &contents->name[contents->count++]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Before version 3, all fields have the components of the space. */
static PetscInt CountComponents(Archive *archive, const char field[])
{
  char  path[sizeof(((Field *)0)->name) + 16];
  Index shape[2] = {0, 1};

  (void)snprintf(path, sizeof(path), "fields/%s", field);
  if (archive->version >= 3) ArchiveGetShape(archive, path, PETSC_FALSE, shape);
  else if (ArchiveHas(archive, "components")) ReadIntegers(archive, "components", 1, 1, 1, INT32_MAX, &shape[1]);
  return (PetscInt)shape[1];
}

PetscErrorCode ContentsRead(Archive *archive, Contents *contents)
{
  PetscFunctionBegin;
  ReadVersion(archive);
  if (archive->version >= 3 && ArchiveHas(archive, PROBLEM)) PetscCall(ArchiveReadText(archive, PROBLEM, &contents->problem));
  PetscCall(AddMembers(archive, "fields", (const char *[]){NULL}, "", contents));
  contents->fields = contents->count;
  PetscCall(PetscMalloc1(contents->fields, &contents->dof));
  for (PetscInt f = 0; f < contents->fields; f++) contents->dof[f] = CountComponents(archive, contents->name[f]);
  PetscCall(AddMembers(archive, "", FORMAT, "/bpxthb/", contents));
  PetscCall(AddMembers(archive, "/", (const char *[]){"bpxthb", NULL}, "/", contents));
  PetscCall(FaultRaise(archive->comm, &archive->fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ContentsFree(Contents *contents)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(contents->problem));
  PetscCall(PetscFree(contents->dof));
  PetscCall(PetscStrNArrayDestroy(contents->count, &contents->name));
  *contents = (Contents){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

void ContentsWriteProblem(Archive *archive, const char problem[])
{
  if (problem) ArchiveWriteText(archive, PROBLEM, problem);
}

void ContentsClear(Archive *archive)
{
  for (const char *const *path = FORMAT; *path; path++) ArchiveRemove(archive, *path);
}
