#include "sys/post.h"

/* Letters are counted in words, which keeps records aligned and allows 16 GB. */
#define WORD sizeof(PetscInt64)

static size_t Padded(size_t bytes)
{
  return (bytes + WORD - 1) / WORD * WORD;
}

/* Finds the letter of a rank, or starts it. */
static PetscErrorCode PostOpen(Post *post, PetscMPIInt rank, Letter **found)
{
  Letter  *letter = post->letters.data;
  PetscInt lo = 0, hi = post->count;

  PetscFunctionBegin;
  while (lo < hi) {
    const PetscInt middle = (lo + hi) / 2;

    if (letter[middle].rank < rank) lo = middle + 1;
    else hi = middle;
  }
  if (lo == post->count || letter[lo].rank != rank) {
    PetscCall(BufferGet(&post->letters, post->count + 1, &letter));
    for (PetscInt k = post->count++; k > lo; k--) letter[k] = letter[k - 1];
    letter[lo] = (Letter){.rank = rank};
  }
  *found = &letter[lo];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PostWriteBytes(Post *post, PetscMPIInt rank, size_t bytes, const void *data)
{
  Letter *letter;
  char   *text;

  PetscFunctionBegin;
  if (!bytes) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PostOpen(post, rank, &letter));
  PetscCall(BufferGet(&letter->buffer, letter->size + Padded(bytes), &text));
  memset(text + letter->size + Padded(bytes) - WORD, 0, WORD);
  memcpy(text + letter->size, data, bytes);
  letter->size += Padded(bytes);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Starts an inbox with an empty letter of the right size for each sender. */
static PetscErrorCode PostAnnounce(MPI_Comm comm, const Post *post, Post *inbox)
{
  const Letter *out = post->letters.data;
  PetscMPIInt  *to, *words, senders, *from, *fromWords;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(post->count, &to, post->count, &words));
  for (PetscInt k = 0; k < post->count; k++) {
    PetscCheck(out[k].size / WORD <= INT_MAX, PETSC_COMM_SELF, PETSC_ERR_SUP, "A message of %zu bytes is too long; use more ranks",
               out[k].size);
    to[k]    = out[k].rank;
    words[k] = (PetscMPIInt)(out[k].size / WORD);
  }
  PetscCall(PetscCommBuildTwoSided(comm, 1, MPI_INT, (PetscMPIInt)post->count, to, words, &senders, &from, &fromWords));
  for (PetscMPIInt k = 0; k < senders; k++) {
    Letter *letter;

    PetscCall(PostOpen(inbox, from[k], &letter));
    letter->size = (size_t)fromWords[k] * WORD;
  }
  PetscCall(PetscFree2(to, words));
  PetscCall(PetscFree(from));
  PetscCall(PetscFree(fromWords));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PostDeliver(MPI_Comm comm, Post *post)
{
  Post         inbox = {0};
  Letter      *out   = post->letters.data, *in;
  MPI_Request *request;
  PetscMPIInt  size, tag, n = 0;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(comm, &size));
  if (size == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscCommDuplicate(comm, &comm, &tag));
  PetscCall(PostAnnounce(comm, post, &inbox));
  in = inbox.letters.data;
  PetscCall(PetscMalloc1(post->count + inbox.count, &request));
  for (PetscInt k = 0; k < inbox.count; k++) {
    PetscCall(BufferGrow(&in[k].buffer, in[k].size));
    PetscCallMPI(MPI_Irecv(in[k].buffer.data, (PetscMPIInt)(in[k].size / WORD), MPIU_INT64, in[k].rank, tag, comm, &request[n++]));
  }
  for (PetscInt k = 0; k < post->count; k++)
    PetscCallMPI(MPI_Isend(out[k].buffer.data, (PetscMPIInt)(out[k].size / WORD), MPIU_INT64, out[k].rank, tag, comm, &request[n++]));
  PetscCallMPI(MPI_Waitall(n, request, MPI_STATUSES_IGNORE));
  PetscCall(PetscFree(request));
  PetscCall(PetscCommDestroy(&comm));
  PetscCall(PostFree(post));
  *post = inbox;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PostFree(Post *post)
{
  Letter *letter = post->letters.data;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < post->count; k++) PetscCall(BufferFree(&letter[k].buffer));
  PetscCall(BufferFree(&post->letters));
  *post = (Post){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const Letter *PostCurrent(const Post *post)
{
  return (const Letter *)post->letters.data + post->current;
}

PetscBool PostNext(Post *post)
{
  if (post->current < post->count && post->position == PostCurrent(post)->size) {
    post->current++;
    post->position = 0;
  }
  return (PetscBool)(post->current < post->count);
}

PetscMPIInt PostSender(const Post *post)
{
  return PostCurrent(post)->rank;
}

void PostRewind(Post *post)
{
  post->current  = 0;
  post->position = 0;
}

const void *PostReadBytes(Post *post, size_t bytes)
{
  const char *data = (const char *)PostCurrent(post)->buffer.data + post->position;

  post->position += Padded(bytes);
  return data;
}
