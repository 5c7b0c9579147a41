/* What the program sees of the library: its public header, and the names of the newest PETSc. */
#pragma once
#include "../sys/compat.h"
#include <bpxthb.h>
