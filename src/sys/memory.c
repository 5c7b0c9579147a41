#include "sys/sys.h"
#include <sys/mman.h>
#include <unistd.h>

#define CACHE_LINE 64

/* PETSc 3.18 reports a failed allocation with a line number as its code and a function name as its message, so its error is replaced. */
PetscErrorCode MallocLargeBytes(size_t bytes, void *pointer)
{
  void          *data = NULL;
  int            depth;
  PetscErrorCode error;

  PetscFunctionBegin;
  depth = StackDepth();
  PetscCall(PetscPushErrorHandler(PetscReturnErrorHandler, NULL));
  error = PetscMalloc(PetscMax(bytes, 1), &data);
  StackRestore(depth);
  PetscCall(PetscPopErrorHandler());
  PetscCheck(!error, PETSC_COMM_SELF, PETSC_ERR_MEM, "Not enough memory: a request for %.3g GB failed; use a smaller problem or more ranks",
             (double)bytes / 1e9);
  memcpy(pointer, &data, sizeof(data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* This is only advice, which Linux takes from version 5.14 on. */
void MemoryPrepare(void *start, size_t bytes)
{
#if defined(MADV_POPULATE_WRITE)
  const size_t page = (size_t)sysconf(_SC_PAGESIZE), before = (size_t)start % page;

  if (bytes > 4 * page) (void)madvise((char *)start - before, before + bytes, MADV_POPULATE_WRITE);
#endif
}

PetscErrorCode MallocPreparedBytes(size_t bytes, void *pointer)
{
  void *data = NULL;

  PetscFunctionBegin;
  PetscCall(MallocLargeBytes(bytes, &data));
  MemoryPrepare(data, bytes);
  memcpy(pointer, &data, sizeof(data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BufferGrow(Buffer *buffer, size_t bytes)
{
  const size_t capacity  = PetscMax(PetscMax(bytes, 2 * buffer->capacity), CACHE_LINE);
  char        *allocated = NULL, *data;

  PetscFunctionBegin;
  PetscCall(MallocLarge(capacity + CACHE_LINE, &allocated));
  data = allocated + CACHE_LINE - (size_t)allocated % CACHE_LINE;
  if (buffer->data) PetscCall(PetscMemcpy(data, buffer->data, buffer->capacity));
  PetscCall(PetscFree(buffer->allocated));
  *buffer = (Buffer){data, capacity, allocated};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BufferFree(Buffer *buffer)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(buffer->allocated));
  *buffer = (Buffer){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ComposeContext(PetscObject object, const char name[], void *context, PetscErrorCode (*destroy)(void *))
{
  PetscContainer container;

  PetscFunctionBegin;
  PetscCall(PetscContainerCreate(PETSC_COMM_SELF, &container));
  PetscCall(PetscContainerSetPointer(container, context));
  PetscCall(PetscContainerSetCtxDestroy(container, destroy));
  PetscCall(PetscObjectCompose(object, name, (PetscObject)container));
  PetscCall(PetscContainerDestroy(&container));
  PetscFunctionReturn(PETSC_SUCCESS);
}
