/* MPI's calls that send, receive and wait. */
#include "clock.h"
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#define REQUESTS 65536

typedef enum { OTHER, SEND, RECEIVE, BARRIER } Kind;

typedef struct {
  MPI_Request handle;
  MPI_Comm    comm;
  Kind        kind;
  int         rank, tag;
  bool        active;
  double      bytes;
} Request;

/* A hash table. MPI uses its handles again, so it never has to forget one. */
static Request *FindRequest(MPI_Request handle)
{
  static Request requests[REQUESTS];
  const size_t   first = ((uintptr_t)handle * 0x9E3779B97F4A7C15U) >> 40;

  for (size_t k = first; k < first + REQUESTS; k++) {
    Request *request = &requests[k % REQUESTS];

    if (request->handle && request->handle != handle) continue;
    request->handle = handle;
    return request;
  }
  abort();
}

#define MESSAGE int count, MPI_Datatype type, int rank, int tag, MPI_Comm comm

#define BLOCKING_SEND(name)                                                                                                                \
  int MPI_##name(const void *data, MESSAGE)                                                                                                \
  {                                                                                                                                        \
    ClockStop();                                                                                                                           \
    ClockSend(comm, rank, tag, Bytes(count, type));                                                                                        \
    return ClockResume(PMPI_##name(data, count, type, rank, tag, comm));                                                                   \
  }
BLOCKING_SEND(Send)
BLOCKING_SEND(Ssend)
BLOCKING_SEND(Rsend)

/* A call that makes a request, which either starts at once or is persistent. */
#define REQUEST(name, Data, kind, starts)                                                                                                  \
  int MPI_##name(Data data, MESSAGE, MPI_Request *handle)                                                                                  \
  {                                                                                                                                        \
    ClockStop();                                                                                                                           \
    if ((kind) == SEND && (starts)) ClockSend(comm, rank, tag, Bytes(count, type));                                                        \
    const int error       = PMPI_##name(data, count, type, rank, tag, comm, handle);                                                       \
    *FindRequest(*handle) = (Request){*handle, comm, kind, rank, tag, starts, Bytes(count, type)};                                         \
    return ClockResume(error);                                                                                                             \
  }
REQUEST(Isend, const void *, SEND, true)
REQUEST(Issend, const void *, SEND, true)
REQUEST(Irsend, const void *, SEND, true)
REQUEST(Send_init, const void *, SEND, false)
REQUEST(Irecv, void *, RECEIVE, true)
REQUEST(Recv_init, void *, RECEIVE, false)

int MPI_Startall(int count, MPI_Request handles[])
{
  ClockStop();
  for (int k = 0; k < count; k++) {
    Request request = *FindRequest(handles[k]);

    if (request.kind == SEND) ClockSend(request.comm, request.rank, request.tag, request.bytes);
    PMPI_Start(&handles[k]);
    request.handle           = handles[k]; /* Open MPI may have replaced it */
    request.active           = true;
    *FindRequest(handles[k]) = request;
  }
  return ClockResume(MPI_SUCCESS);
}

int MPI_Start(MPI_Request *handle)
{
  return MPI_Startall(1, handle);
}

int MPI_Recv(void *data, MESSAGE, MPI_Status *status)
{
  MPI_Status own;

  ClockStop();
  if (status == MPI_STATUS_IGNORE) status = &own;
  const int error = PMPI_Recv(data, count, type, rank, tag, comm, status);
  ClockReceive(comm, status);
  return ClockResume(error);
}

int MPI_Sendrecv(const void *out, int outCount, MPI_Datatype outType, int to, int outTag, void *data, MESSAGE, MPI_Status *status)
{
  MPI_Status own;

  ClockStop();
  if (status == MPI_STATUS_IGNORE) status = &own;
  ClockSend(comm, to, outTag, Bytes(outCount, outType));
  const int error = PMPI_Sendrecv(out, outCount, outType, to, outTag, data, count, type, rank, tag, comm, status);
  ClockReceive(comm, status);
  return ClockResume(error);
}

/* A reduction of the clocks is a barrier too. Its result must not move before it is complete, so one barrier may be under way at a time. */
static double barrierEntry;

int MPI_Ibarrier(MPI_Comm comm, MPI_Request *handle)
{
  ClockStop();
  barrierEntry          = ClockRead();
  const int error       = PMPI_Iallreduce(MPI_IN_PLACE, &barrierEntry, 1, MPI_DOUBLE, MPI_MAX, comm, handle);
  *FindRequest(*handle) = (Request){*handle, comm, BARRIER, .active = true};
  return ClockResume(error);
}

static void Complete(MPI_Request handle, const MPI_Status *status)
{
  Request *request = FindRequest(handle);

  if (request->active && request->kind == RECEIVE) ClockReceive(request->comm, status);
  if (request->active && request->kind == BARRIER) ClockWait(barrierEntry, CollectiveLatency(request->comm));
  request->active = false;
}

/* The start of every wait and test. It keeps the handles, which completion overwrites, and makes room for statuses that the caller ignores. */
#define BEGIN_WAIT(count, handles, statuses)                                                                                               \
  MPI_Request kept[(count) + 1];                                                                                                           \
  MPI_Status  own[(count) + 1];                                                                                                            \
  ClockStop();                                                                                                                             \
  memcpy(kept, handles, (count) * sizeof(MPI_Request));                                                                                    \
  if ((statuses) == MPI_STATUSES_IGNORE) (statuses) = own

int MPI_Waitall(int count, MPI_Request handles[], MPI_Status *statuses)
{
  BEGIN_WAIT(count, handles, statuses);
  const int error = PMPI_Waitall(count, handles, statuses);
  for (int k = 0; k < count; k++) Complete(kept[k], &statuses[k]);
  return ClockResume(error);
}

int MPI_Wait(MPI_Request *handle, MPI_Status *status)
{
  return MPI_Waitall(1, handle, status);
}

int MPI_Waitany(int count, MPI_Request handles[], int *index, MPI_Status *status)
{
  BEGIN_WAIT(count, handles, status);
  const int error = PMPI_Waitany(count, handles, index, status);
  if (*index != MPI_UNDEFINED) Complete(kept[*index], status);
  return ClockResume(error);
}

int MPI_Waitsome(int count, MPI_Request handles[], int *done, int indices[], MPI_Status statuses[])
{
  BEGIN_WAIT(count, handles, statuses);
  const int error = PMPI_Waitsome(count, handles, done, indices, statuses);
  for (int k = 0; k < *done; k++) Complete(kept[indices[k]], &statuses[k]);
  return ClockResume(error);
}

int MPI_Testall(int count, MPI_Request handles[], int *done, MPI_Status statuses[])
{
  BEGIN_WAIT(count, handles, statuses);
  const int error = PMPI_Testall(count, handles, done, statuses);
  for (int k = 0; *done && k < count; k++) Complete(kept[k], &statuses[k]);
  if (!*done) ClockIdle();
  return ClockResume(error);
}

int MPI_Test(MPI_Request *handle, int *done, MPI_Status *status)
{
  return MPI_Testall(1, handle, done, status);
}

int MPI_Iprobe(int rank, int tag, MPI_Comm comm, int *found, MPI_Status *status)
{
  ClockStop();
  const int error = PMPI_Iprobe(rank, tag, comm, found, status);
  if (!*found) ClockIdle();
  return ClockResume(error);
}

int MPI_Probe(int rank, int tag, MPI_Comm comm, MPI_Status *status)
{
  ClockStop();
  return ClockResume(PMPI_Probe(rank, tag, comm, status));
}
