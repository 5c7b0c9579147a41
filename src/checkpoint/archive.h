/* The tables of numbers and the texts in the group "bpxthb" of an HDF5 file. This is all that knows HDF5.

   Bad data and failed calls are a Fault in the Archive, which the caller raises; HDF5 prints nothing while one is open. Reading is
   not collective, and does nothing after a fault. Opening, writing and closing are collective. */
#pragma once
#include "writer/draft.h"
#include <petscviewer.h>

typedef enum {
  REALS,
  INTEGERS,
  SMALL_INTEGERS /* Index in memory like INTEGERS, but written with 32 bits */
} Numbers;

typedef struct {
  MPI_Comm    comm;
  const char *name;
  char        root[PETSC_MAX_PATH_LEN];
  int64_t     file;
  PetscInt    version; /* of the format, once the preamble has been read or written */
  PetscBool   owned, silenced;
  void (*reporter)(void), *reporterData; /* HDF5's, to be put back */
  Fault fault;
} Archive;

/* Tells by the content, also if PETSc has no HDF5. */
PetscErrorCode IsHDF5(MPI_Comm comm, const char filename[], PetscBool *hdf5);

/* ArchiveClose follows each of these, also after an error, for which the Archive starts zeroed. */
PetscErrorCode ArchiveOpen(Archive *archive, MPI_Comm comm, const char filename[]);
/* Starts as a copy of the HDF5 file `earlier`, unless that is NULL. */
PetscErrorCode ArchiveCreate(Archive *archive, Draft *draft, const char earlier[]);
/* Works below the current group of an HDF5 viewer. */
PetscErrorCode ArchiveAttach(Archive *archive, MPI_Comm comm, PetscViewer viewer);
void           ArchiveClose(Archive *archive);

/* Paths are relative to the group, unless they start with a slash. The empty one is the group itself. */
void      ArchiveRefuse(Archive *archive, const char path[], const char format[], ...) __attribute__((format(printf, 3, 4)));
PetscBool ArchiveHas(Archive *archive, const char path[]);
/* The name of member k of a group, if there is one. */
PetscBool ArchiveGetMember(Archive *archive, const char path[], Index k, char name[], size_t size);
/* The rows and columns of a table that the file is large enough to hold. A scalar, or a single row or column, is a list: it has one
   column, unless `list` is false and it has two dimensions. */
void ArchiveGetShape(Archive *archive, const char path[], PetscBool list, Index shape[2]);
/* The rows of a table that must have that many columns. */
Index ArchiveGetRows(Archive *archive, const char path[], Index columns);
/* Reads n rows of such a table from `first` on. Reals must be finite, and integers may be stored as whole reals. */
void ArchiveRead(Archive *archive, const char path[], Numbers numbers, Index columns, Index first, Index n, void *data);
/* Makes or replaces a table, of which this rank gives n rows. Reals must be finite. */
void ArchiveWrite(Archive *archive, const char path[], Numbers numbers, const Index shape[2], Index first, Index n, const void *data);
/* A dataset of one string. The caller frees the text, which is NULL after a fault. */
PetscErrorCode ArchiveReadText(Archive *archive, const char path[], char *text[]);
void           ArchiveWriteText(Archive *archive, const char path[], const char text[]);
void           ArchiveRemove(Archive *archive, const char path[]);
/* Makes what each rank wrote visible to all. */
void ArchiveFlush(Archive *archive);
