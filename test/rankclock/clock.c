/* The clock of a rank, and the times at which its messages arrive. */
#include "clock.h"
#include <math.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#define STAMPS 511 /* the most messages that are under way from one rank to another */

typedef struct {
  double arrival;
  int    tag;
  bool   received;
} Stamp;

/* A ring of the messages from one rank to another, in memory that both see. The sender writes `sent`, and the receiver `oldest`. */
typedef struct {
  atomic_long sent;
  long        oldest;
  Stamp       stamp[STAMPS];
} Channel;

static double    latency = 2e-6, now;
static double    resumed;     /* the processor time at the end of the last call of MPI */
static double    readingCost; /* of ProcessorTime() itself */
static bool      idle;
static long      pauses; /* since the rank last worked */
static int       ownRank, worldRanksKey;
static Channel **channels; /* by receiver, then by sender */
static MPI_Win   window;

static double ProcessorTime(void)
{
  struct timespec time;

  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
  return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

void ClockStop(void)
{
  if (!idle) {
    now += fmax(0, ProcessorTime() - resumed - readingCost);
    pauses = 0;
  }
  idle = false;
}

int ClockResume(int error)
{
  resumed = ProcessorTime();
  return error;
}

void ClockIdle(void)
{
  idle = true;
}

double ClockRead(void)
{
  return now;
}

void ClockWait(double time, double cost)
{
  now = fmax(now, time) + cost;
}

static int FreeWorldRanks(MPI_Comm comm, int key, void *worldRanks, void *context)
{
  free(worldRanks);
  return MPI_SUCCESS;
}

/* The number in MPI_COMM_WORLD of a rank of `comm`. The communicator keeps a table of them. */
static int WorldRank(MPI_Comm comm, int rank)
{
  int      *worldRanks, found;
  MPI_Group group, world;

  PMPI_Comm_get_attr(comm, worldRanksKey, &worldRanks, &found);
  if (found) return worldRanks[rank];
  PMPI_Comm_group(comm, &group);
  PMPI_Comm_group(MPI_COMM_WORLD, &world);
  worldRanks = malloc(Size(comm) * sizeof(int));
  for (int r = 0; r < Size(comm); r++) PMPI_Group_translate_ranks(group, 1, &r, world, &worldRanks[r]);
  PMPI_Group_free(&group);
  PMPI_Group_free(&world);
  PMPI_Comm_set_attr(comm, worldRanksKey, worldRanks);
  return worldRanks[rank];
}

void ClockSend(MPI_Comm comm, int rank, int tag, double bytes)
{
  if (rank < 0) return;
  Channel   *channel = &channels[WorldRank(comm, rank)][ownRank];
  const long sent    = atomic_load(&channel->sent);

  now += OVERHEAD + bytes / BANDWIDTH;
  channel->stamp[sent % STAMPS] = (Stamp){.arrival = now + latency, .tag = tag};
  atomic_store(&channel->sent, sent + 1);
}

/* Messages with one tag do not overtake each other, so this one has the oldest stamp with its tag. */
void ClockReceive(MPI_Comm comm, const MPI_Status *status)
{
  if (status->MPI_SOURCE < 0) return;
  Channel   *channel = &channels[ownRank][WorldRank(comm, status->MPI_SOURCE)];
  const long sent    = atomic_load(&channel->sent);

  if (channel->oldest < sent - STAMPS) channel->oldest = sent - STAMPS;
  for (long k = channel->oldest; k < sent; k++) {
    Stamp *stamp = &channel->stamp[k % STAMPS];

    if (stamp->received || stamp->tag != status->MPI_TAG) continue;
    stamp->received = true;
    ClockWait(stamp->arrival, OVERHEAD);
    break;
  }
  while (channel->oldest < sent && channel->stamp[channel->oldest % STAMPS].received) channel->oldest++;
}

double CollectiveLatency(MPI_Comm comm)
{
  return ceil(log2(Size(comm))) * (latency + 2 * OVERHEAD);
}

static void CreateChannels(void)
{
  const int ranks = Size(MPI_COMM_WORLD);
  Channel  *incoming;
  MPI_Aint  size;
  int       unit;

  PMPI_Win_allocate_shared((MPI_Aint)(ranks * sizeof(Channel)), 1, MPI_INFO_NULL, MPI_COMM_WORLD, &incoming, &window);
  memset(incoming, 0, ranks * sizeof(Channel));
  channels = malloc(ranks * sizeof(*channels));
  for (int r = 0; r < ranks; r++) PMPI_Win_shared_query(window, r, &size, &unit, &channels[r]);
  PMPI_Barrier(MPI_COMM_WORLD);
}

static int ClockStart(int error)
{
  const char *chosenLatency = getenv("RANKCLOCK_LATENCY");
  const int   readings      = 1000;

  if (chosenLatency) latency = strtod(chosenLatency, NULL);
  PMPI_Comm_rank(MPI_COMM_WORLD, &ownRank);
  PMPI_Comm_create_keyval(MPI_COMM_NULL_COPY_FN, FreeWorldRanks, &worldRanksKey, NULL);
  CreateChannels();
  resumed = ProcessorTime();
  for (int k = 0; k < readings; k++) readingCost = (ProcessorTime() - resumed) / readings;
  return ClockResume(error);
}

int MPI_Init(int *argc, char ***argv)
{
  return ClockStart(PMPI_Init(argc, argv));
}

int MPI_Init_thread(int *argc, char ***argv, int required, int *provided)
{
  return ClockStart(PMPI_Init_thread(argc, argv, required, provided));
}

int MPI_Finalize(void)
{
  PMPI_Win_free(&window);
  free(channels);
  return PMPI_Finalize();
}

double MPI_Wtime(void)
{
  ClockStop();
  ClockResume(MPI_SUCCESS);
  return now;
}

/* A waiting rank of Open MPI calls this between its polls. It sleeps, and longer each time, so that the ranks that have work get the cores
   and keep their caches. */
__attribute__((visibility("default"))) int sched_yield(void)
{
  const long shortest = 50000, longest = 3000000; /* in nanoseconds */
  const long length = shortest * ++pauses;

  return nanosleep(&(struct timespec){.tv_nsec = length < longest ? length : longest}, NULL);
}
