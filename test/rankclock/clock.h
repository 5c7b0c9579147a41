/* The time that an MPI program would take if every rank had a core of its own, measured on a machine with fewer.

     mpiexec --oversubscribe -n 64 --mca mpi_yield_when_idle 1 env LD_PRELOAD=build/bench/rankclock.so ./program

   Each rank keeps a clock, and MPI_Wtime() returns it, so the program's own timers and PETSc's -log_view show it. The clock advances by
   the processor time that the rank spends outside MPI. A message arrives a latency plus its bytes over BANDWIDTH after it was sent, and
   costs OVERHEAD at each end. A collective operation ends log2(ranks) such hops after its last rank has entered it. The latency is two
   microseconds, unless the environment variable RANKCLOCK_LATENCY gives other seconds.

   It is a model. It knows no limit on memory bandwidth and no contention in the network, which flatters every solver. Ranks that share a
   core evict each other's caches, which makes short phases look longer than they are. All ranks must be on one machine, and calls from
   Fortran (MUMPS) are not seen.

   The functions of messages.c and collectives.c take the place of MPI's, through its profiling interface, and tell the clock what happens. */
#pragma once
#pragma GCC visibility push(default)
#include <mpi.h>
#pragma GCC visibility pop
#include <stdbool.h>

#define OVERHEAD  0.5e-6 /* in seconds */
#define BANDWIDTH 1e10   /* in bytes per second */

/* Every call of MPI starts with ClockStop(), and returns ClockResume() of its error code. */
void ClockStop(void);
int  ClockResume(int error);
/* After a poll that found nothing: the time until the next call of MPI is waiting, and not work. */
void ClockIdle(void);

double ClockRead(void);
/* Moves the clock forward to `time`, if that is later, and then on by `cost`. */
void ClockWait(double time, double cost);

/* A message leaves for a rank of `comm`, or the one of `status` has been received. */
void ClockSend(MPI_Comm comm, int rank, int tag, double bytes);
void ClockReceive(MPI_Comm comm, const MPI_Status *status);
/* The time that a collective operation without data takes once all ranks have entered it. */
double CollectiveLatency(MPI_Comm comm);

static inline int Size(MPI_Comm comm)
{
  int size;

  PMPI_Comm_size(comm, &size);
  return size;
}

static inline double Bytes(int count, MPI_Datatype type)
{
  int size = 0;

  if (count > 0 && type != MPI_DATATYPE_NULL) PMPI_Type_size(type, &size);
  return (double)count * size;
}
