#include "statement.h"
#include <strings.h>

typedef enum {
  ITEM_KIND,     /* with another value it is another kind of problem, which takes over no material, support or load */
  ITEM_MATERIAL, /* or a support */
  ITEM_LOAD,
  ITEM_DOMAIN /* which stays, whatever the kind */
} ItemRole;

static const struct {
  const char *option;
  ItemRole    role;
  const char *usual; /* the value of a kind that is not given */
} ITEMS[] = {
    {"-equation", ITEM_KIND, "diffusion"},  {"-problem", ITEM_KIND, "custom"},
    {"-diffusion", ITEM_MATERIAL, NULL},    {"-reaction", ITEM_MATERIAL, NULL},
    {"-young", ITEM_MATERIAL, NULL},        {"-poisson_ratio", ITEM_MATERIAL, NULL},
    {"-plane_stress", ITEM_MATERIAL, NULL}, {"-robin", ITEM_MATERIAL, NULL},
    {"-fixed_x", ITEM_MATERIAL, NULL},      {"-fixed_y", ITEM_MATERIAL, NULL},
    {"-fixed_z", ITEM_MATERIAL, NULL},      {"-point_load", ITEM_LOAD, NULL},
    {"-source", ITEM_LOAD, NULL},           {"-dirichlet", ITEM_LOAD, NULL},
    {"-neumann", ITEM_LOAD, NULL},          {"-exact", ITEM_LOAD, NULL},
    {"-trim", ITEM_DOMAIN, NULL},
};

#define ITEM_COUNT ((int)PETSC_STATIC_ARRAY_LENGTH(ITEMS))

/* Its row in the table, or -1. */
static int FindItem(const char option[])
{
  for (int i = 0; i < ITEM_COUNT; i++)
    if (!strcmp(option, ITEMS[i].option)) return i;
  return -1;
}

/* The value of each item in the options, which is NULL if it is not given, and empty for a flag. */
static PetscErrorCode GetGiven(const char *given[])
{
  PetscFunctionBegin;
  for (int i = 0; i < ITEM_COUNT; i++) {
    PetscBool set;

    PetscCall(PetscOptionsFindPair(NULL, NULL, ITEMS[i].option, &given[i], &set));
    if (!set) given[i] = NULL;
    else given[i] = given[i] ? given[i] + strspn(given[i], " ") : "";
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Cuts a statement into the values of its items. Returns the first option that is no item, or NULL. */
static const char *Split(char *statement, const char *stored[])
{
  while (statement) {
    char       *value  = strsep(&statement, "\r\n");
    const char *option = strsep(&value, " ");
    const int   item   = FindItem(option);

    if (item >= 0) stored[item] = value ? value : "";
    else if (*option) return option;
  }
  return NULL;
}

static PetscBool Differs(int item, const char given[], const char stored[])
{
  if (!stored) stored = ITEMS[item].usual;
  return (PetscBool)(given && (!stored || strcasecmp(given, stored) != 0));
}

static PetscErrorCode Merge(const char *const given[], const char *stored[], PetscBool *restored)
{
  const int exact = FindItem("-exact"), dirichlet = FindItem("-dirichlet");
  PetscBool changed = PETSC_FALSE;

  PetscFunctionBegin;
  for (int i = 0; i < ITEM_COUNT; i++)
    if (ITEMS[i].role == ITEM_DOMAIN && stored[i] && !given[i]) PetscCall(PetscOptionsSetValue(NULL, ITEMS[i].option, stored[i]));
  for (int i = 0; i < ITEM_COUNT; i++) {
    if (!Differs(i, given[i], stored[i])) continue;
    if (ITEMS[i].role == ITEM_KIND) PetscFunctionReturn(PETSC_SUCCESS);
    changed = PETSC_TRUE;
  }
  /* The stored solution is not that of other data, but it still gives the Dirichlet values. */
  if (changed && !given[exact]) {
    if (!stored[dirichlet]) stored[dirichlet] = stored[exact];
    stored[exact] = NULL;
  }
  for (int i = 0; i < ITEM_COUNT; i++)
    if (stored[i] && !given[i]) PetscCall(PetscOptionsSetValue(NULL, ITEMS[i].option, stored[i]));
  *restored = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StatementRestore(Origin *origin)
{
  const char *given[ITEM_COUNT], *stored[ITEM_COUNT] = {NULL}, *other;
  char      **names, *copy, unknown[64];
  PetscInt    n;

  PetscFunctionBegin;
  PetscCall(GetGiven(given));
  origin->equationGiven = (PetscBool)(given[FindItem("-equation")] != NULL);
  origin->loadGiven     = (PetscBool)(given[FindItem("-problem")] != NULL);
  for (int i = 0; i < ITEM_COUNT; i++)
    if (given[i] && ITEMS[i].role == ITEM_LOAD) origin->loadGiven = PETSC_TRUE;
  PetscCall(PetscOptionsGetString(NULL, NULL, "-dm_thb_load", origin->filename, sizeof(origin->filename), NULL));
  PetscCall(DMTHBInspectCheckpoint(PETSC_COMM_WORLD, origin->filename, &origin->checkpoint, &origin->statement, &n, &names));
  PetscCall(PetscStrNArrayDestroy(n, &names));
  if (!origin->statement) PetscFunctionReturn(PETSC_SUCCESS);

  PetscCall(PetscStrallocpy(origin->statement, &copy));
  other = Split(copy, stored);
  if (other) PetscCall(PetscStrncpy(unknown, other, sizeof(unknown)));
  else PetscCall(Merge(given, stored, &origin->restored));
  PetscCall(PetscFree(copy));
  PetscCheck(!other, PETSC_COMM_WORLD, PETSC_ERR_FILE_UNEXPECTED,
             "The problem in %s has \"%s\", which this program does not know; use the program that wrote the file", origin->filename,
             unknown);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StatementCompose(char *statement[])
{
  const char *given[ITEM_COUNT];
  size_t      size = 1;
  char       *end;

  PetscFunctionBegin;
  PetscCall(GetGiven(given));
  for (int i = 0; i < ITEM_COUNT; i++)
    if (given[i]) size += strlen(ITEMS[i].option) + strlen(given[i]) + 2;
  PetscCall(PetscCalloc1(size, statement));
  end = *statement;
  for (int i = 0; i < ITEM_COUNT; i++) {
    if (!given[i]) continue;
    end = stpcpy(stpcpy(end, ITEMS[i].option), *given[i] ? " " : "");
    for (const char *c = given[i]; *c; c++) *end++ = strchr("\r\n", *c) ? (char)' ' : *c;
    *end++ = '\n';
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
