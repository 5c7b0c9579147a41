#include "writer/draft.h"
#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <sys/stat.h>
#include <unistd.h>

static void Fail(Draft *draft, const char cause[])
{
  FaultSet(&draft->fault, PETSC_ERR_FILE_WRITE, "Cannot write \"%s\": %s", PathTail(draft->name), cause);
}

/* As with writing in place, a symbolic link is followed, and a file that is replaced keeps its permissions. */
static void CreateTemporary(Draft *draft)
{
  struct stat old;
  char *const resolved = !lstat(draft->name, &old) && S_ISLNK(old.st_mode) ? realpath(draft->name, NULL) : NULL;
  const int   exists   = !stat(draft->name, &old);

  if (snprintf(draft->target, sizeof(draft->target), "%s", resolved ? resolved : draft->name) >= (int)sizeof(draft->target))
    Fail(draft, strerror(ENAMETOOLONG));
  free(resolved);
  if (!*draft->name) Fail(draft, "the name is empty");
  if (exists && !S_ISREG(old.st_mode)) Fail(draft, "it is not a regular file");
  if (exists && access(draft->target, W_OK)) Fail(draft, strerror(errno));
  for (long number = getpid(); !draft->fault.code; number++) {
    (void)snprintf(draft->temporary, sizeof(draft->temporary), "%s.%ld.part", draft->target, number);
    draft->descriptor = open(draft->temporary, O_WRONLY | O_CREAT | O_EXCL, 0666);
    if (draft->descriptor >= 0) break;
    if (errno != EEXIST) Fail(draft, strerror(errno));
  }
  if (draft->descriptor < 0) draft->temporary[0] = 0;
  else if (exists) (void)fchmod(draft->descriptor, (old.st_mode & 0777) | S_IWUSR);
}

PetscErrorCode DraftBegin(Draft *draft, MPI_Comm comm, const char name[])
{
  PetscFunctionBegin;
  *draft = (Draft){.comm = comm, .name = name, .descriptor = -1};
  PetscCallMPI(MPI_Comm_rank(comm, &draft->rank));
  if (!draft->rank) CreateTemporary(draft);
  PetscCallMPI(MPI_Bcast(draft->temporary, sizeof(draft->temporary), MPI_CHAR, 0, comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void WriteAt(Draft *draft, PetscInt64 offset, const char data[], size_t bytes)
{
  size_t done = 0;

  while (done < bytes && !draft->fault.code) {
    const ssize_t written = pwrite(draft->descriptor, data + done, bytes - done, offset + (off_t)done);

    if (written > 0) done += written;
    else if (!written || errno != EINTR) Fail(draft, strerror(written ? errno : ENOSPC));
  }
}

/* Collective. Rank 0 takes the parts of one rank after another into its own buffer, and writes them. */
static PetscErrorCode CollectParts(Draft *draft)
{
  const size_t most = 1 << 30; /* bytes in a message */
  PetscMPIInt  size, tag;
  PetscInt64   kept  = (PetscInt64)draft->kept, head[2];
  char        *parts = draft->parts.data;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(draft->comm, &size));
  if (size == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscCommGetNewTag(draft->comm, &tag));
  if (draft->rank) {
    PetscCallMPI(MPI_Ssend(&kept, 1, MPIU_INT64, 0, tag, draft->comm));
    for (size_t k = 0; k < draft->kept; k += most)
      PetscCallMPI(MPI_Send(parts + k, (int)PetscMin(most, kept - k), MPI_BYTE, 0, tag, draft->comm));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  for (PetscMPIInt rank = 1; rank < size; rank++) {
    PetscCallMPI(MPI_Recv(&kept, 1, MPIU_INT64, rank, tag, draft->comm, MPI_STATUS_IGNORE));
    PetscCall(BufferGet(&draft->parts, kept, &parts));
    for (size_t k = 0; k < (size_t)kept; k += most)
      PetscCallMPI(MPI_Recv(parts + k, (int)PetscMin(most, kept - k), MPI_BYTE, rank, tag, draft->comm, MPI_STATUS_IGNORE));
    for (const char *part = parts; part < parts + kept; part += sizeof(head) + head[1]) {
      memcpy(head, part, sizeof(head));
      WriteAt(draft, head[0], part + sizeof(head), head[1]);
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DraftEnd(Draft *draft)
{
  int failed;

  PetscFunctionBegin;
  PetscCall(CollectParts(draft));
  PetscCall(BufferFree(&draft->parts));
  PetscCall(BufferFree(&draft->text));
  if (!draft->rank && !draft->fault.code && fsync(draft->descriptor) && errno != EINVAL) Fail(draft, strerror(errno));
  if (draft->descriptor >= 0 && close(draft->descriptor)) Fail(draft, strerror(errno));
  failed = draft->fault.code != 0;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &failed, 1, MPI_INT, MPI_LOR, draft->comm));
  if (draft->rank || !draft->temporary[0]) PetscFunctionReturn(PETSC_SUCCESS);
  if (!failed && rename(draft->temporary, draft->target)) Fail(draft, strerror(errno));
  if (failed || draft->fault.code) (void)unlink(draft->temporary);
  PetscFunctionReturn(PETSC_SUCCESS);
}

void DraftReserve(Draft *draft, PetscInt64 bytes)
{
#if defined(__linux__)
  const int error = draft->rank || draft->fault.code ? 0 : posix_fallocate(draft->descriptor, 0, bytes);

  if (error == ENOSPC || error == EDQUOT || error == EFBIG) Fail(draft, strerror(error));
#endif
}

PetscErrorCode DraftWrite(Draft *draft, PetscInt64 offset, const void *data, size_t bytes)
{
  const PetscInt64 head[] = {offset, (PetscInt64)bytes};
  char            *parts;

  PetscFunctionBegin;
  if (!draft->rank) WriteAt(draft, offset, data, bytes);
  else if (bytes) {
    PetscCall(BufferGet(&draft->parts, draft->kept + sizeof(head) + bytes, &parts));
    memcpy(parts + draft->kept, head, sizeof(head));
    memcpy(parts + draft->kept + sizeof(head), data, bytes);
    draft->kept += sizeof(head) + bytes;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DraftPrint(Draft *draft, const char format[], ...)
{
  va_list arguments;
  char   *text;
  size_t  length;

  PetscFunctionBegin;
  va_start(arguments, format);
  length = vsnprintf(NULL, 0, format, arguments);
  va_end(arguments);
  PetscCall(BufferGet(&draft->text, draft->length + length + 1, &text));
  va_start(arguments, format);
  draft->length += vsnprintf(text + draft->length, length + 1, format, arguments);
  va_end(arguments);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DraftFlush(Draft *draft)
{
  PetscInt64 length = (PetscInt64)draft->length, through, total;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Scan(&length, &through, 1, MPIU_INT64, MPI_SUM, draft->comm));
  PetscCallMPI(MPI_Allreduce(&length, &total, 1, MPIU_INT64, MPI_SUM, draft->comm));
  PetscCall(DraftWrite(draft, draft->end + through - length, draft->text.data, draft->length));
  draft->end += total;
  draft->length = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
