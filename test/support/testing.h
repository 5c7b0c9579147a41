/* What the C tests share. A test is a function `static PetscErrorCode Test(void)` followed by TEST_MAIN(Test). */
#pragma once
#include "sys/sys.h"

/* Fails the test, with a printf message, unless `condition` holds on this rank. */
#define Check(condition, ...) PetscCheck(condition, PETSC_COMM_SELF, PETSC_ERR_PLIB, __VA_ARGS__)

/* Whether the error is at most `tolerance`: relative if |expected| > 1, else absolute. Never true of a NaN. */
static inline PetscBool IsClose(PetscReal value, PetscReal expected, PetscReal tolerance)
{
  return (PetscBool)(PetscAbsReal(value - expected) <= tolerance * PetscMax(1, PetscAbsReal(expected)));
}

#define CheckClose(value, expected, tolerance)                                                                                             \
  do {                                                                                                                                     \
    const PetscReal value_ = (value), expected_ = (expected);                                                                              \
    Check(IsClose(value_, expected_, tolerance), "%s is %.16g, not %.16g", #value, value_, expected_);                                     \
  } while (0)

/* An error handler that keeps the message in a Fault and prints nothing. */
static inline PetscErrorCode RecordError(MPI_Comm comm, int line, const char function[], const char file[], PetscErrorCode code,
                                         PetscErrorType type, const char message[], void *fault)
{
  if (type == PETSC_ERROR_INITIAL) FaultSet((Fault *)fault, code, "%s", message);
  return code;
}

/* Fails the test unless `call` fails with a message that contains `text`. Every rank that makes the call checks this. */
#define CheckFails(call, text)                                                                                                             \
  do {                                                                                                                                     \
    Fault     fault_ = {0};                                                                                                                \
    const int depth_ = StackDepth();                                                                                                       \
    PetscCall(PetscPushErrorHandler(RecordError, &fault_));                                                                                \
    const PetscErrorCode code_ = (call);                                                                                                   \
    StackRestore(depth_);                                                                                                                  \
    PetscCall(PetscPopErrorHandler());                                                                                                     \
    Check(code_, "%s did not fail", #call);                                                                                                \
    Check(strstr(fault_.message, text), "%s failed with \"%s\", which lacks \"%s\"", #call, fault_.message, text);                         \
  } while (0)

/* Says that a check is left out, and why. Collective. */
#define Skip(reason) PetscCall(PetscPrintf(PETSC_COMM_WORLD, "Skipped: %s\n", reason))

/* SplitMix64. `Random random = {seed}` gives the same numbers on every rank and machine. */
typedef struct {
  uint64_t state;
} Random;

static inline uint64_t RandomBits(Random *random)
{
  uint64_t z = random->state += 0x9e3779b97f4a7c15U;

  z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9U;
  z = (z ^ (z >> 27)) * 0x94d049bb133111ebU;
  return z ^ (z >> 31);
}

/* In [0, 1). */
static inline PetscReal RandomReal(Random *random)
{
  return (PetscReal)(RandomBits(random) >> 11) * 0x1p-53;
}

/* From low to high, both included. */
static inline PetscInt RandomInt(Random *random, PetscInt low, PetscInt high)
{
  const uint64_t bits = RandomBits(random), choices = (uint64_t)(high - low) + 1;

  return choices ? low + (PetscInt)(bits % choices) : low;
}

#define TEST_MAIN(test)                                                                                                                    \
  int main(int argc, char **argv)                                                                                                          \
  {                                                                                                                                        \
    PetscFunctionBeginUser;                                                                                                                \
    PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));                                                                                  \
    PetscCall(test());                                                                                                                     \
    PetscCall(PetscFinalize());                                                                                                            \
    return 0;                                                                                                                              \
  }
