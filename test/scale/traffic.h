/* Counts what a program and its libraries, PETSc among them, give to MPI. A rank's traffic with itself is left out. */
#pragma once

enum { MESSAGES, BYTES, PARTNERS, REDUCTIONS, LARGEST_REDUCTION, GATHERS, LARGEST_GATHER, BARRIERS, ALL_TO_ALLS, COUNTS };

/* Messages and bytes are those sent and those received. Scans and broadcasts count as reductions, and scatters as gathers; the size of
   a gather is that of all its parts. */
extern const char *const TrafficNames[COUNTS];

/* TrafficEnd, which is collective on MPI_COMM_WORLD, gives the counts of this rank since TrafficBegin. */
void TrafficBegin(void);
void TrafficEnd(double count[COUNTS]);
