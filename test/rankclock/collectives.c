/* MPI's collective operations. Each ends on all ranks after the last has entered it, and moves the bytes that its line gives. */
#include "clock.h"

static double Total(MPI_Comm comm, const int counts[], MPI_Datatype type)
{
  double bytes = 0;

  for (int r = 0; r < Size(comm); r++) bytes += Bytes(counts[r], type);
  return bytes;
}

static bool IsRoot(MPI_Comm comm, int root)
{
  int rank;

  PMPI_Comm_rank(comm, &rank);
  return rank == root;
}

static void Synchronise(MPI_Comm comm, double bytes)
{
  double lastEntry = ClockRead();

  if (Size(comm) == 1) return;
  PMPI_Allreduce(MPI_IN_PLACE, &lastEntry, 1, MPI_DOUBLE, MPI_MAX, comm);
  ClockWait(lastEntry, CollectiveLatency(comm) + bytes / BANDWIDTH);
}

#define COLLECTIVE(name, bytes, parameters, arguments)                                                                                     \
  int MPI_##name parameters                                                                                                                \
  {                                                                                                                                        \
    ClockStop();                                                                                                                           \
    Synchronise(comm, bytes);                                                                                                              \
    return ClockResume(PMPI_##name arguments);                                                                                             \
  }
#define REDUCE         const void *a, void *b, int n, MPI_Datatype t, MPI_Op op
#define EVEN           const void *a, int m, MPI_Datatype s, void *b, int n, MPI_Datatype t
#define UNEVEN         const void *a, int m, MPI_Datatype s, void *b, const int n[], const int at[], MPI_Datatype t
#define AT_ROOT(bytes) (IsRoot(comm, root) ? (bytes) : 0)

COLLECTIVE(Barrier, 0, (MPI_Comm comm), (comm))
COLLECTIVE(Bcast, Bytes(n, t), (void *a, int n, MPI_Datatype t, int root, MPI_Comm comm), (a, n, t, root, comm))
COLLECTIVE(Allreduce, 2 * Bytes(n, t), (REDUCE, MPI_Comm comm), (a, b, n, t, op, comm))
COLLECTIVE(Iallreduce, 2 * Bytes(n, t), (REDUCE, MPI_Comm comm, MPI_Request *r), (a, b, n, t, op, comm, r))
COLLECTIVE(Reduce, Bytes(n, t), (REDUCE, int root, MPI_Comm comm), (a, b, n, t, op, root, comm))
COLLECTIVE(Scan, Bytes(n, t), (REDUCE, MPI_Comm comm), (a, b, n, t, op, comm))
COLLECTIVE(Exscan, Bytes(n, t), (REDUCE, MPI_Comm comm), (a, b, n, t, op, comm))
COLLECTIVE(Reduce_scatter_block, Size(comm) * Bytes(n, t), (REDUCE, MPI_Comm comm), (a, b, n, t, op, comm))
COLLECTIVE(Reduce_scatter, Total(comm, n, t), (const void *a, void *b, const int n[], MPI_Datatype t, MPI_Op op, MPI_Comm comm),
           (a, b, n, t, op, comm))
COLLECTIVE(Allgather, Size(comm) * Bytes(n, t), (EVEN, MPI_Comm comm), (a, m, s, b, n, t, comm))
COLLECTIVE(Alltoall, Size(comm) * Bytes(n, t), (EVEN, MPI_Comm comm), (a, m, s, b, n, t, comm))
COLLECTIVE(Gather, AT_ROOT(Size(comm) * Bytes(n, t)), (EVEN, int root, MPI_Comm comm), (a, m, s, b, n, t, root, comm))
COLLECTIVE(Scatter, AT_ROOT(Size(comm) * Bytes(m, s)), (EVEN, int root, MPI_Comm comm), (a, m, s, b, n, t, root, comm))
COLLECTIVE(Allgatherv, Total(comm, n, t), (UNEVEN, MPI_Comm comm), (a, m, s, b, n, at, t, comm))
COLLECTIVE(Gatherv, AT_ROOT(Total(comm, n, t)), (UNEVEN, int root, MPI_Comm comm), (a, m, s, b, n, at, t, root, comm))
COLLECTIVE(Scatterv, AT_ROOT(Total(comm, m, s)),
           (const void *a, const int m[], const int at[], MPI_Datatype s, void *b, int n, MPI_Datatype t, int root, MPI_Comm comm),
           (a, m, at, s, b, n, t, root, comm))
COLLECTIVE(Alltoallv, Total(comm, n, t),
           (const void *a, const int m[], const int from[], MPI_Datatype s, void *b, const int n[], const int at[], MPI_Datatype t,
            MPI_Comm comm),
           (a, m, from, s, b, n, at, t, comm))
COLLECTIVE(Comm_dup, 0, (MPI_Comm comm, MPI_Comm *made), (comm, made))
COLLECTIVE(Comm_create, 0, (MPI_Comm comm, MPI_Group group, MPI_Comm *made), (comm, group, made))
COLLECTIVE(Comm_split, 0, (MPI_Comm comm, int colour, int order, MPI_Comm *made), (comm, colour, order, made))
COLLECTIVE(Comm_split_type, 0, (MPI_Comm comm, int type, int order, MPI_Info info, MPI_Comm *made), (comm, type, order, info, made))
