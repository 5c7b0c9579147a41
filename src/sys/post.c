#include "sys/post.h"

/* Letters are counted in words, which keeps records aligned and allows 16 GB. */
#define WORD sizeof(PetscInt64)
/* A letter of more bytes is not copied to make room. The next one to the same rank follows it. */
#define SHORT_LETTER 8192

static size_t Padded(size_t bytes)
{
  return (bytes + WORD - 1) / WORD * WORD;
}

/* The place after the last letter of a rank. */
static PetscInt PostSeek(const Post *post, PetscMPIInt rank)
{
  const Letter *letter = post->letters.data;
  PetscInt      lo = 0, hi = post->count;

  while (lo < hi) {
    const PetscInt middle = (lo + hi) / 2;

    if (letter[middle].rank <= rank) lo = middle + 1;
    else hi = middle;
  }
  return lo;
}

/* Starts a further letter of a rank. */
static PetscErrorCode PostOpen(Post *post, PetscMPIInt rank, Letter **opened)
{
  const PetscInt place = PostSeek(post, rank);
  Letter        *letter;

  PetscFunctionBegin;
  PetscCall(BufferGet(&post->letters, post->count + 1, &letter));
  for (PetscInt k = post->count++; k > place; k--) letter[k] = letter[k - 1];
  letter[place] = (Letter){.rank = rank};
  *opened       = &letter[place];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PostReserveBytes(Post *post, PetscMPIInt rank, size_t bytes, void *pointer)
{
  const PetscInt last   = PostSeek(post, rank) - 1;
  Letter        *letter = last < 0 ? NULL : (Letter *)post->letters.data + last;
  char          *text;

  PetscFunctionBeginHot;
  if (!letter || letter->rank != rank) PetscCall(PostOpen(post, rank, &letter));
  if (letter->size + Padded(bytes) > letter->buffer.capacity && letter->size > SHORT_LETTER) {
    const size_t room = PetscMax(2 * letter->size, Padded(bytes));

    PetscCall(PostOpen(post, rank, &letter));
    PetscCall(BufferGrow(&letter->buffer, room));
  }
  PetscCall(BufferGet(&letter->buffer, letter->size + Padded(bytes), &text));
  text += letter->size;
  letter->size += Padded(bytes);
  if (bytes > SHORT_LETTER) MemoryPrepare(text, bytes);
  memset(text + Padded(bytes) - WORD, 0, WORD);
  memcpy(pointer, &text, sizeof(text));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PostWriteBytes(Post *post, PetscMPIInt rank, size_t bytes, const void *data)
{
  char *text = NULL;

  PetscFunctionBeginHot;
  if (!bytes) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PostReserveBytes(post, rank, bytes, &text));
  memcpy(text, data, bytes);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes in a letter, if one has come. */
static PetscErrorCode PostReceive(MPI_Comm comm, PetscMPIInt tag, Post *inbox)
{
  PetscMPIInt arrived, words;
  MPI_Status  status;
  Letter     *letter;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Iprobe(MPI_ANY_SOURCE, tag, comm, &arrived, &status));
  if (!arrived) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCallMPI(MPI_Get_count(&status, MPIU_INT64, &words));
  PetscCall(PostOpen(inbox, status.MPI_SOURCE, &letter));
  letter->size = (size_t)words * WORD;
  PetscCall(BufferGrow(&letter->buffer, letter->size));
  PetscCallMPI(MPI_Recv(letter->buffer.data, words, MPIU_INT64, status.MPI_SOURCE, tag, comm, MPI_STATUS_IGNORE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Starts to send a letter. One to this rank moves to the inbox without a copy. */
static PetscErrorCode PostSend(MPI_Comm comm, PetscMPIInt tag, Letter *letter, Post *inbox, MPI_Request *request)
{
  PetscMPIInt rank;
  Letter     *own;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  if (letter->rank == rank) {
    PetscCall(PostOpen(inbox, rank, &own));
    *own           = *letter;
    letter->buffer = (Buffer){0};
    *request       = MPI_REQUEST_NULL;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCheck(letter->size / WORD <= INT_MAX, PETSC_COMM_SELF, PETSC_ERR_SUP, "A message of %zu bytes is too long; use more ranks",
             letter->size);
  PetscCallMPI(MPI_Issend(letter->buffer.data, (PetscMPIInt)(letter->size / WORD), MPIU_INT64, letter->rank, tag, comm, request));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A rank enters a barrier when its own letters have been taken in, and goes on receiving until all ranks have. Nothing is as long as
   the number of ranks, as it would be with the default of PetscCommBuildTwoSided(). */
PetscErrorCode PostDeliver(MPI_Comm comm, Post *post)
{
  Post         inbox = {0};
  MPI_Request *request, barrier;
  PetscMPIInt  size, tag;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(comm, &size));
  if (size == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscCommDuplicate(comm, &comm, &tag));
  PetscCall(PetscMalloc1(post->count, &request));
  for (PetscInt k = 0; k < post->count; k++) PetscCall(PostSend(comm, tag, (Letter *)post->letters.data + k, &inbox, &request[k]));
  for (PetscMPIInt sent = 0; !sent;) {
    PetscCall(PostReceive(comm, tag, &inbox));
    PetscCallMPI(MPI_Testall((PetscMPIInt)post->count, request, &sent, MPI_STATUSES_IGNORE));
  }
  PetscCallMPI(MPI_Ibarrier(comm, &barrier));
  for (PetscMPIInt done = 0; !done;) {
    PetscCall(PostReceive(comm, tag, &inbox));
    PetscCallMPI(MPI_Test(&barrier, &done, MPI_STATUS_IGNORE));
  }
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
  if (bytes) (void)PostNext(post);
  const char *data = (const char *)PostCurrent(post)->buffer.data + post->position;

  post->position += Padded(bytes);
  return data;
}
