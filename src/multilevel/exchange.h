/*
  The messages of a cycle. An exchange adds the entries of one array to every copy of the same functions in another, on whichever rank.

  So it turns terms of a sum, which any ranks may have, into the whole sum on the holder and in every overlap at once. Its transpose adds up
  the terms that the copies have. It is a PetscSF in spirit, but each of those takes a collective set-up of its own, and a cycle needs two for
  each level. These are all made together, in two rounds.
*/
#pragma once
#include "sparse/spans.h"

/* What this rank has in one of the two arrays for other ranks. */
typedef struct {
  PetscMPIInt  peers, *rank;
  PetscInt    *start, *index; /* the entries of peer k are index[start[k]] to before index[start[k + 1]] */
  PetscScalar *value;
} ExchangeEnd;

/* A zeroed one does nothing. */
typedef struct {
  MPI_Comm     comm;
  PetscMPIInt  tag;
  ExchangeEnd  end[2]; /* in the first array, and in the second */
  Matches      local;  /* from `number` in the first array to `position` in the second */
  MPI_Request *request;
} Exchange;

/* The functions of the first array of an exchange, and where the levels lie in the second. */
typedef struct {
  const Spans    *from;
  const PetscInt *offset; /* for each level. NULL makes the two arrays the same vector of one level, and leaves out each copy itself. */
  Exchange       *exchange;
} ExchangePlan;

/* Collective. table[l] has the copies that this rank has on level l. A function that has no copy anywhere is left out. */
PetscErrorCode ExchangesCreate(MPI_Comm comm, PetscInt levels, const Spans table[], PetscInt count, const ExchangePlan plan[]);
PetscErrorCode ExchangeFree(Exchange *exchange);
/* All ranks take the exchanges in the same order, but only those that have a part in one wait for each other. */
PetscErrorCode ExchangeAdd(const Exchange *exchange, PetscBool transpose, const PetscScalar from[], PetscScalar to[]);
