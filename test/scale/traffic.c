/* MPI's profiling interface: these functions take the place of the library's, count, and pass the call on. They are the ones that PETSc
   and bpxthb use with the default type of PetscSF. */
#include "traffic.h"
#pragma GCC visibility push(default)
#include <mpi.h>
#pragma GCC visibility pop
#include <stdlib.h>
#include <string.h>

#define MOST_RANKS      1024
#define MOST_PERSISTENT 65536

const char *const TrafficNames[COUNTS] = {"messages", "bytes",          "partners", "reductions", "largest reduction",
                                          "gathers",  "largest gather", "barriers", "all-to-alls"};

typedef struct {
  MPI_Request request;
  int         rank; /* in MPI_COMM_WORLD */
  double      bytes;
} Message;

static double  counted[COUNTS], sent[MOST_RANKS][2]; /* messages and bytes */
static Message persistent[MOST_PERSISTENT];
static int     persistents;

static int Size(MPI_Comm comm)
{
  int size;

  PMPI_Comm_size(comm, &size);
  return size;
}

static double Bytes(int count, MPI_Datatype type)
{
  int size;

  PMPI_Type_size(type, &size);
  return (double)count * size;
}

static double SumOfBytes(MPI_Comm comm, const int counts[], MPI_Datatype type)
{
  double sum = 0;

  for (int r = 0; r < Size(comm); r++) sum += Bytes(counts[r], type);
  return sum;
}

static int IsRoot(MPI_Comm comm, int root)
{
  int rank;

  PMPI_Comm_rank(comm, &rank);
  return rank == root;
}

static Message MessageTo(MPI_Comm comm, int rank, int count, MPI_Datatype type)
{
  Message   message = {.bytes = Bytes(count, type)};
  MPI_Group group, world;

  PMPI_Comm_group(comm, &group);
  PMPI_Comm_group(MPI_COMM_WORLD, &world);
  PMPI_Group_translate_ranks(group, 1, &rank, world, &message.rank);
  PMPI_Group_free(&group);
  PMPI_Group_free(&world);
  return message;
}

static void CountMessage(Message message)
{
  if (message.rank >= MOST_RANKS) abort();
  if (message.rank < 0 || IsRoot(MPI_COMM_WORLD, message.rank)) return;
  sent[message.rank][0]++;
  sent[message.rank][1] += message.bytes;
}

static void CountCollective(MPI_Comm comm, int kind, double bytes)
{
  if (Size(comm) == 1) return;
  counted[kind]++;
  if ((kind == REDUCTIONS || kind == GATHERS) && bytes > counted[kind + 1]) counted[kind + 1] = bytes;
}

void TrafficBegin(void)
{
  memset(counted, 0, sizeof(counted));
  memset(sent, 0, sizeof(sent));
}

void TrafficEnd(double count[COUNTS])
{
  static double received[MOST_RANKS][2];

  if (Size(MPI_COMM_WORLD) > MOST_RANKS) abort();
  PMPI_Alltoall(sent, 2, MPI_DOUBLE, received, 2, MPI_DOUBLE, MPI_COMM_WORLD);
  memcpy(count, counted, sizeof(counted));
  for (int r = 0; r < Size(MPI_COMM_WORLD); r++) {
    count[MESSAGES] += sent[r][0] + received[r][0];
    count[BYTES] += sent[r][1] + received[r][1];
    count[PARTNERS] += sent[r][0] + received[r][0] > 0;
  }
}

int MPI_Send_init(const void *data, int n, MPI_Datatype type, int rank, int tag, MPI_Comm comm, MPI_Request *request)
{
  const int error = PMPI_Send_init(data, n, type, rank, tag, comm, request);

  if (persistents == MOST_PERSISTENT) abort();
  persistent[persistents]           = MessageTo(comm, rank, n, type);
  persistent[persistents++].request = *request;
  return error;
}

int MPI_Request_free(MPI_Request *request)
{
  for (int k = 0; k < persistents; k++)
    if (persistent[k].request == *request) persistent[k] = persistent[--persistents];
  return PMPI_Request_free(request);
}

int MPI_Startall(int n, MPI_Request requests[])
{
  for (int i = 0; i < n; i++)
    for (int k = 0; k < persistents; k++)
      if (persistent[k].request == requests[i]) CountMessage(persistent[k]);
  return PMPI_Startall(n, requests);
}

#define UNPACK(...) __VA_ARGS__

/* Defines the blocking and the non-blocking form of a function, whose last parameter is `comm`. */
#define COUNTED(Blocking, Immediate, parameters, arguments, counting)                                                                      \
  int MPI_##Blocking(UNPACK parameters, MPI_Comm comm)                                                                                     \
  {                                                                                                                                        \
    counting;                                                                                                                              \
    return PMPI_##Blocking(UNPACK arguments, comm);                                                                                        \
  }                                                                                                                                        \
  int MPI_##Immediate(UNPACK parameters, MPI_Comm comm, MPI_Request *request)                                                              \
  {                                                                                                                                        \
    counting;                                                                                                                              \
    return PMPI_##Immediate(UNPACK arguments, comm, request);                                                                              \
  }

#define SEND(Blocking, Immediate)                                                                                                          \
  COUNTED(Blocking, Immediate, (const void *data, int n, MPI_Datatype type, int rank, int tag), (data, n, type, rank, tag),                \
          CountMessage(MessageTo(comm, rank, n, type)))

#define REDUCTION(Blocking, Immediate)                                                                                                     \
  COUNTED(Blocking, Immediate, (const void *in, void *out, int n, MPI_Datatype type, MPI_Op op), (in, out, n, type, op),                   \
          CountCollective(comm, REDUCTIONS, Bytes(n, type)))

// clang-format off
SEND(Send, Isend)
SEND(Ssend, Issend)
REDUCTION(Allreduce, Iallreduce)
REDUCTION(Scan, Iscan)
REDUCTION(Exscan, Iexscan)
COUNTED(Reduce, Ireduce, (const void *in, void *out, int n, MPI_Datatype type, MPI_Op op, int root), (in, out, n, type, op, root),
        CountCollective(comm, REDUCTIONS, Bytes(n, type)))
COUNTED(Bcast, Ibcast, (void *data, int n, MPI_Datatype type, int root), (data, n, type, root),
        CountCollective(comm, REDUCTIONS, Bytes(n, type)))
COUNTED(Reduce_scatter_block, Ireduce_scatter_block, (const void *in, void *out, int n, MPI_Datatype type, MPI_Op op),
        (in, out, n, type, op), CountCollective(comm, REDUCTIONS, Size(comm) * Bytes(n, type)))
COUNTED(Reduce_scatter, Ireduce_scatter, (const void *in, void *out, const int n[], MPI_Datatype type, MPI_Op op),
        (in, out, n, type, op), CountCollective(comm, REDUCTIONS, SumOfBytes(comm, n, type)))
COUNTED(Allgather, Iallgather, (const void *in, int m, MPI_Datatype from, void *out, int n, MPI_Datatype to),
        (in, m, from, out, n, to), CountCollective(comm, GATHERS, Size(comm) * Bytes(n, to)))
COUNTED(Allgatherv, Iallgatherv, (const void *in, int m, MPI_Datatype from, void *out, const int n[], const int at[], MPI_Datatype to),
        (in, m, from, out, n, at, to), CountCollective(comm, GATHERS, SumOfBytes(comm, n, to)))
COUNTED(Gather, Igather, (const void *in, int m, MPI_Datatype from, void *out, int n, MPI_Datatype to, int root),
        (in, m, from, out, n, to, root), CountCollective(comm, GATHERS, IsRoot(comm, root) ? Size(comm) * Bytes(n, to) : 0))
COUNTED(Gatherv, Igatherv, (const void *in, int m, MPI_Datatype from, void *out, const int n[], const int at[], MPI_Datatype to, int root),
        (in, m, from, out, n, at, to, root), CountCollective(comm, GATHERS, IsRoot(comm, root) ? SumOfBytes(comm, n, to) : 0))
COUNTED(Scatter, Iscatter, (const void *in, int m, MPI_Datatype from, void *out, int n, MPI_Datatype to, int root),
        (in, m, from, out, n, to, root), CountCollective(comm, GATHERS, IsRoot(comm, root) ? Size(comm) * Bytes(m, from) : 0))
COUNTED(Scatterv, Iscatterv, (const void *in, const int m[], const int at[], MPI_Datatype from, void *out, int n, MPI_Datatype to, int root),
        (in, m, at, from, out, n, to, root), CountCollective(comm, GATHERS, IsRoot(comm, root) ? SumOfBytes(comm, m, from) : 0))
COUNTED(Alltoall, Ialltoall, (const void *in, int m, MPI_Datatype from, void *out, int n, MPI_Datatype to),
        (in, m, from, out, n, to), CountCollective(comm, ALL_TO_ALLS, 0))
COUNTED(Alltoallv, Ialltoallv,
        (const void *in, const int m[], const int start[], MPI_Datatype from, void *out, const int n[], const int at[], MPI_Datatype to),
        (in, m, start, from, out, n, at, to), CountCollective(comm, ALL_TO_ALLS, 0))

int MPI_Barrier(MPI_Comm comm)
// clang-format on
{
  CountCollective(comm, BARRIERS, 0);
  return PMPI_Barrier(comm);
}

int MPI_Ibarrier(MPI_Comm comm, MPI_Request *request)
{
  CountCollective(comm, BARRIERS, 0);
  return PMPI_Ibarrier(comm, request);
}
