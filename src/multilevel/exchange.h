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
  ExchangeEnd  end[2];     /* in the first array, and in the second */
  Matches      local;      /* from `number` in the first array to `position` in the second */
  MPI_Request *request[2]; /* persistent, for the exchange and for its transpose; NULL where there is no message */
} Exchange;

/* The copies that this rank has on one level. */
typedef struct {
  const Spans *table;
  PetscInt     offset; /* of the level in the second array of a transfer */
  Exchange    *sum;    /* to be made unless it is NULL. Both its arrays are one vector of the level, and it has no transpose. */
} ExchangeLevel;

/* An exchange from an array of any functions to the vectors of all levels. */
typedef struct {
  const Spans    *from;
  Exchange       *exchange;
  const PetscInt *place; /* of each of their numbers in the array, or NULL if it is the same */
} Transfer;

/* Collective. A function that has no copy anywhere is left out. */
PetscErrorCode ExchangesCreate(MPI_Comm comm, PetscInt levels, const ExchangeLevel level[], PetscInt transfers, const Transfer transfer[]);
PetscErrorCode ExchangeFree(Exchange *exchange);
/* Marks the entries of the second array that have a part in it. */
void ExchangeMark(const Exchange *exchange, unsigned char mark[]);
/* All ranks take the exchanges in the same order, but only those that have a part in one wait for each other. */
PetscErrorCode ExchangeAdd(const Exchange *exchange, PetscBool transpose, const PetscScalar from[], PetscScalar to[]);
