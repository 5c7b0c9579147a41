/* What every folder uses: the index type, growing buffers, and errors that one rank finds and all ranks report. */
#pragma once
#include "sys/compat.h"
#include "sys/vectors.h"

/* The analyser cannot see that PetscError() never returns 0, and would go on past every failed call. */
#if defined(__clang_analyzer__)
extern __typeof__(PetscError) PetscError __attribute__((analyzer_noreturn)); // NOLINT(readability-redundant-declaration)
#endif

/* A cell or function index along one direction of one level. */
typedef PetscInt64 Index;

/* Lexicographic order of n indices. */
static inline int IndexCompare(PetscInt n, const Index a[], const Index b[])
{
  for (PetscInt k = 0; k < n; k++)
    if (a[k] != b[k]) return a[k] < b[k] ? -1 : 1;
  return 0;
}

/* Memory that grows on demand and keeps its contents. A zeroed Buffer is empty. */
typedef struct {
  void  *data; /* at the start of a cache line */
  size_t capacity;
  void  *allocated;
} Buffer;

PetscErrorCode BufferGrow(Buffer *buffer, size_t bytes);
PetscErrorCode BufferFree(Buffer *buffer);

static inline PetscErrorCode BufferGetBytes(Buffer *buffer, size_t bytes, void *pointer)
{
  PetscErrorCode error = PETSC_SUCCESS;

  if (PetscUnlikely(bytes > buffer->capacity || !buffer->data)) error = BufferGrow(buffer, bytes);
  memcpy(pointer, &buffer->data, sizeof(void *));
  return error;
}

/* Points *pointer at room for n items. Earlier pointers into the buffer become invalid. */
#define BufferGet(buffer, n, pointer) BufferGetBytes((buffer), (size_t)(n) * sizeof(**(pointer)), (pointer))

/* For work in steps, each of which reads the result of the one before from `current` and writes its own to `next`. */
typedef struct {
  Buffer current, next;
} DoubleBuffer;

static inline void DoubleBufferSwap(DoubleBuffer *buffers)
{
  *buffers = (DoubleBuffer){buffers->next, buffers->current};
}

static inline PetscErrorCode DoubleBufferFree(DoubleBuffer *buffers)
{
  PetscFunctionBegin;
  PetscCall(BufferFree(&buffers->current));
  PetscCall(BufferFree(&buffers->next));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PetscMalloc1 for arrays of the size of a matrix, with a clear message if it fails. It leaves the size of the pages to the system: huge
   ones save a sixth of a set-up at best, and nearly double it in a virtual machine that returns free memory to its host. */
PetscErrorCode MallocLargeBytes(size_t bytes, void *pointer);
#define MallocLarge(n, pointer) MallocLargeBytes((size_t)(n) * sizeof(**(pointer)), (pointer))
/* Asks the system at once for the pages of memory that is about to be written, which is a third quicker than a fault for each. */
void MemoryPrepare(void *start, size_t bytes);

/* MallocLarge for an array that is about to be filled. */
PetscErrorCode MallocPreparedBytes(size_t bytes, void *pointer);
#define MallocPrepared(n, pointer) MallocPreparedBytes((size_t)(n) * sizeof(**(pointer)), (pointer))

/* MemoryPrepare for an array that is filled from its start, and has more room than it will need. It is called as the part in use grows from
   `before` to `after` items, and keeps a little ahead of that. */
#define MemoryPrepareAhead(array, capacity, before, after)                                                                                 \
  MemoryPrepareAheadBytes((char *)(array), (capacity) * sizeof(*(array)), (before) * sizeof(*(array)), (after) * sizeof(*(array)))

static inline void MemoryPrepareAheadBytes(char *start, size_t capacity, size_t before, size_t after)
{
  const size_t step = 1 << 17;

  if (PetscUnlikely(before / step != after / step)) MemoryPrepare(start + after, PetscMin(step, capacity - after));
}

/* Collective. Refuses on all ranks, before it starts, work for which a rank cannot get `bytes` more. `what` names it, as "the matrix". */
PetscErrorCode MemoryCheckAvailable(MPI_Comm comm, double bytes, const char what[]);
/* The limit in bytes that control groups of version 1 or 2 set, from the list of a process's groups and the folder of their files. */
double MemoryOfControlGroups(const char list[], const char mount[]);
/* So few bytes on a rank always pass. */
#define MEMORY_NEGLIGIBLE 32e6

/* Makes `object` own `context`, under `name`. `destroy` finds the context with ContextOf. */
PetscErrorCode ComposeContext(PetscObject object, const char name[], void *context, PetscErrorCode (*destroy)(void *));

/* A method of any type, for VecSetOperation() and MatSetOperation(). */
#define AnyMethod(method) ((void (*)(void))(method))

/* The first error that this rank met in work that the others cannot see. A zeroed Fault is none. */
typedef struct {
  PetscErrorCode code;
  char           message[512];
} Fault;

void FaultSet(Fault *fault, PetscErrorCode code, const char format[], ...) __attribute__((format(printf, 3, 4)));
/* Collective. Raises the fault of the lowest rank that has one, on all ranks. */
PetscErrorCode FaultRaise(MPI_Comm comm, const Fault *fault);

/* A debug build of PETSc keeps a stack of calls, and aborts if that is out of step. So it is after an error in a function that
   does not push itself, or that does not pass the error on with PetscCall. */
#if defined(PETSC_USE_DEBUG) && !defined(PETSC_HAVE_THREADSAFETY)
  #define StackDepth()        (petscstack.currentsize)
  #define StackRestore(depth) (petscstack.currentsize = (depth))
#else
  #define StackDepth()        0
  #define StackRestore(depth) ((void)(depth))
#endif
