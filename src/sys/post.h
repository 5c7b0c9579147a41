/* Sparse exchange of records whose receivers do not know whom to expect.

   Ranks write records for any rank, themselves included, and all call PostDeliver. Each then reads what it got, by sender
   and in the order of writing. A zeroed Post is empty. */
#pragma once
#include "sys/sys.h"

typedef struct {
  PetscMPIInt rank;
  size_t      size;
  Buffer      buffer;
} Letter;

typedef struct {
  Buffer   letters; /* sorted by rank, which may have several */
  PetscInt count, current;
  size_t   position; /* of the reader in the current letter */
} Post;

PetscErrorCode PostWriteBytes(Post *post, PetscMPIInt rank, size_t bytes, const void *data);
#define PostWrite(post, rank, n, items) PostWriteBytes((post), (rank), (size_t)(n) * sizeof(*(items)), (items))
/* The same for n > 0 items that the caller writes at *pointer, before its next call. */
PetscErrorCode PostReserveBytes(Post *post, PetscMPIInt rank, size_t bytes, void *pointer);
#define PostReserve(post, rank, n, pointer) PostReserveBytes((post), (rank), (size_t)(n) * sizeof(**(pointer)), (pointer))

PetscErrorCode PostDeliver(MPI_Comm comm, Post *post);
PetscErrorCode PostFree(Post *post);

/* Moves to the next record, if there is one. */
PetscBool   PostNext(Post *post);
PetscMPIInt PostSender(const Post *post);
void        PostRewind(Post *post);
/* The next items, as one PostWrite wrote them. They live until PostFree. */
const void *PostReadBytes(Post *post, size_t bytes);
#define PostRead(post, n, Type) ((const Type *)PostReadBytes((post), (size_t)(n) * sizeof(Type)))
