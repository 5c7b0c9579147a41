#include "checkpoint/archive.h"
#include <errno.h>
#include <petscviewerhdf5.h>
#include <stdarg.h>
#include <sys/stat.h>
#include <unistd.h>

/* The signature stands at 0 or, after a user block such as MATLAB's, at a power of two from 512 on. Pipes are left unread. */
static PetscBool HasSignature(const char filename[])
{
  struct stat status;
  FILE       *file  = !stat(filename, &status) && S_ISREG(status.st_mode) ? fopen(filename, "rb") : NULL;
  PetscBool   found = PETSC_FALSE;
  char        bytes[8];

  if (!file) return PETSC_FALSE;
  for (off_t at = 0; !found; at = PetscMax(2 * at, 512)) {
    if (fseeko(file, at, SEEK_SET) || fread(bytes, 1, 8, file) != 8) break;
    found = (PetscBool)!memcmp(bytes, "\x89HDF\r\n\x1a\n", 8);
  }
  (void)fclose(file);
  return found;
}

PetscErrorCode IsHDF5(MPI_Comm comm, const char filename[], PetscBool *hdf5)
{
  PetscMPIInt rank, found;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  found = !rank && HasSignature(filename);
  PetscCallMPI(MPI_Bcast(&found, 1, MPI_INT, 0, comm));
  *hdf5 = (PetscBool)found;
  PetscFunctionReturn(PETSC_SUCCESS);
}

void ArchiveRefuse(Archive *archive, const char path[], const char format[], ...)
{
  char    cause[sizeof(archive->fault.message)];
  va_list arguments;

  va_start(arguments, format);
  (void)vsnprintf(cause, sizeof(cause), format, arguments);
  va_end(arguments);
  FaultSet(&archive->fault, PETSC_ERR_FILE_UNEXPECTED, "%s, %s%s%s: %s", PathTail(archive->name), archive->root, *path ? "/" : "", path,
           cause);
}

Index ArchiveGetRows(Archive *archive, const char path[], Index columns)
{
  Index shape[2];

  ArchiveGetShape(archive, path, (PetscBool)(columns == 1), shape);
  if (shape[1] != columns)
    ArchiveRefuse(archive, path, "its shape is %" PetscInt64_FMT " x %" PetscInt64_FMT ", but it must have %" PetscInt64_FMT " column%s",
                  shape[0], shape[1], columns, columns > 1 ? "s" : "");
  return archive->fault.code ? 0 : shape[0];
}

#if defined(PETSC_HAVE_HDF5)

  #define MAX_COMPRESSION 1100 /* above what deflate can reach */
  #define MAX_SHARED_PATH 224  /* Open MPI 4 aborts on paths that are not much longer */

static herr_t KeepInnermost(unsigned depth, const H5E_error2_t *error, void *cause)
{
  if (!depth && error->desc) (void)snprintf(cause, 256, "%.*s", (int)strcspn(error->desc, "\n"), error->desc);
  return 0;
}

/* Passes on the result of a call of HDF5, and turns a failure into a fault. A NULL path is the file as a whole. */
static hid_t Try(Archive *archive, const char path[], const char action[], hid_t result)
{
  char cause[256] = "no reason given";

  if (result >= 0) return result;
  (void)H5Ewalk2(H5E_DEFAULT, H5E_WALK_UPWARD, KeepInnermost, cause);
  if (path) ArchiveRefuse(archive, path, "HDF5 cannot %s it (%s)", action, cause);
  else
    FaultSet(&archive->fault, PETSC_ERR_FILE_OPEN, "%s: %sHDF5 cannot %s it (%s)", PathTail(archive->name),
             strstr(cause, "truncated") ? "the file is cut off; " : "", action, cause);
  return result;
}

static void Begin(Archive *archive, MPI_Comm comm, const char name[])
{
  H5E_auto2_t reporter = NULL;

  *archive          = (Archive){.comm = comm, .name = name, .root = "/bpxthb", .file = -1};
  archive->silenced = (PetscBool)(H5Eget_auto2(H5E_DEFAULT, &reporter, &archive->reporterData) >= 0);
  archive->reporter = (void (*)(void))reporter;
  if (archive->silenced) (void)H5Eset_auto2(H5E_DEFAULT, NULL, NULL);
}

PetscErrorCode ArchiveOpen(Archive *archive, MPI_Comm comm, const char filename[])
{
  PetscFunctionBegin;
  Begin(archive, comm, filename);
  if (access(filename, R_OK)) FaultSet(&archive->fault, PETSC_ERR_FILE_OPEN, "Cannot open \"%s\": %s", PathTail(filename), strerror(errno));
  archive->file  = Try(archive, NULL, "open", H5Fopen(filename, H5F_ACC_RDONLY, H5P_DEFAULT));
  archive->owned = (PetscBool)(archive->file >= 0);
  PetscCall(FaultRaise(comm, &archive->fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CopyInto(Draft *draft, const char filename[])
{
  FILE      *file   = fopen(filename, "rb");
  PetscInt64 offset = 0;
  char       block[1 << 16];

  PetscFunctionBegin;
  while (file && !feof(file) && !ferror(file)) {
    const size_t bytes = fread(block, 1, sizeof(block), file);

    DraftWrite(draft, offset, block, bytes);
    offset += (PetscInt64)bytes;
  }
  if (!file || ferror(file)) FaultSet(&draft->fault, PETSC_ERR_FILE_READ, "Cannot read \"%s\": %s", PathTail(filename), strerror(errno));
  if (file) (void)fclose(file);
  (void)fsync(draft->descriptor); /* other nodes are about to read it */
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArchiveCreate(Archive *archive, Draft *draft, const char earlier[])
{
  PetscMPIInt size;
  hid_t       driver;

  PetscFunctionBegin;
  if (earlier && !draft->rank) PetscCall(CopyInto(draft, earlier));
  PetscCall(FaultRaise(draft->comm, &draft->fault));
  PetscCallMPI(MPI_Comm_size(draft->comm, &size));
  Begin(archive, draft->comm, draft->name);
  if (size > 1 && strlen(draft->target) > MAX_SHARED_PATH)
    FaultSet(&archive->fault, PETSC_ERR_FILE_OPEN, "Cannot write \"...%s\": from several ranks a path may have %d bytes; use a shorter one",
             PathTail(draft->target), MAX_SHARED_PATH);
  PetscCall(FaultRaise(draft->comm, &archive->fault));
  driver = H5Pcreate(H5P_FILE_ACCESS);
  #if defined(H5_HAVE_PARALLEL)
  if (size > 1) Try(archive, NULL, "share", H5Pset_fapl_mpio(driver, draft->comm, MPI_INFO_NULL));
  #else
  if (size > 1) FaultSet(&archive->fault, PETSC_ERR_SUP_SYS, "Writing %s from %d ranks needs an HDF5 with MPI", draft->name, size);
  #endif
  if (!archive->fault.code)
    archive->file =
        Try(archive, NULL, "create",
            earlier ? H5Fopen(draft->temporary, H5F_ACC_RDWR, driver) : H5Fcreate(draft->temporary, H5F_ACC_TRUNC, H5P_DEFAULT, driver));
  archive->owned = (PetscBool)(archive->file >= 0);
  (void)H5Pclose(driver);
  PetscCall(FaultRaise(draft->comm, &archive->fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArchiveAttach(Archive *archive, MPI_Comm comm, PetscViewer viewer)
{
  const char *name;
  char        parent[PETSC_MAX_PATH_LEN - 8] = "";
  hid_t       file, group;
  PetscBool   timestepping;

  PetscFunctionBegin;
  PetscCall(PetscViewerHDF5IsTimestepping(viewer, &timestepping));
  PetscCheck(!timestepping, comm, PETSC_ERR_SUP, "A DMTHB has no time steps in HDF5; use PetscViewerHDF5PushGroup() for each step");
  PetscCall(PetscViewerFileGetName(viewer, &name));
  PetscCall(PetscViewerHDF5OpenGroup(viewer, NULL, &file, &group));
  Begin(archive, comm, name);
  archive->file = file;
  (void)H5Iget_name(group, parent, sizeof(parent));
  (void)H5Gclose(group);
  (void)snprintf(archive->root, sizeof(archive->root), "%s/bpxthb", strcmp(parent, "/") != 0 ? parent : "");
  PetscFunctionReturn(PETSC_SUCCESS);
}

void ArchiveClose(Archive *archive)
{
  if (archive->owned) Try(archive, NULL, "close", H5Fclose(archive->file));
  if (archive->silenced) (void)H5Eset_auto2(H5E_DEFAULT, (H5E_auto2_t)archive->reporter, archive->reporterData);
  archive->owned = archive->silenced = PETSC_FALSE;
}

typedef struct {
  char text[2 * PETSC_MAX_PATH_LEN];
} Path;

static const char *Absolute(const Archive *archive, const char path[], Path *absolute)
{
  if (*path == '/') return path;
  (void)snprintf(absolute->text, sizeof(absolute->text), "%s%s%s", archive->root, *path ? "/" : "", path);
  return absolute->text;
}

PetscBool ArchiveHas(Archive *archive, const char path[])
{
  Path absolute;

  return (PetscBool)(H5Lexists(archive->file, Absolute(archive, path, &absolute), H5P_DEFAULT) > 0);
}

PetscBool ArchiveGetMember(Archive *archive, const char path[], Index k, char name[], size_t size)
{
  Path absolute;

  return (PetscBool)(H5Lget_name_by_idx(archive->file, Absolute(archive, path, &absolute), H5_INDEX_NAME, H5_ITER_INC, k, name, size,
                                        H5P_DEFAULT) >= 0);
}

typedef struct {
  hid_t       id, space;
  H5T_class_t kind;
  int         rank;
  hsize_t     extent[2];
} Dataset;

/* The most numbers of a dataset's type that the file can hold. */
static double Capacity(Archive *archive, hid_t dataset, hid_t type)
{
  const hid_t properties = H5Dget_create_plist(dataset);
  const int   filters    = H5Pget_nfilters(properties);
  hsize_t     bytes      = 0;

  (void)H5Pclose(properties);
  if (H5Fget_filesize(archive->file, &bytes) < 0) return 0x1p60; /* MPI-IO does not know the size of a file that it is writing */
  return (double)bytes * (filters > 0 ? MAX_COMPRESSION : 1) / (double)PetscMax(H5Tget_size(type), 1);
}

static Dataset DatasetOpen(Archive *archive, const char path[])
{
  Dataset table = {.id = -1, .space = -1, .extent = {1, 1}};
  Path    absolute;
  hid_t   type;

  if (!ArchiveHas(archive, path)) ArchiveRefuse(archive, path, "this dataset is missing");
  if (!archive->fault.code) table.id = Try(archive, path, "open", H5Dopen2(archive->file, Absolute(archive, path, &absolute), H5P_DEFAULT));
  if (table.id < 0) return table;
  table.space = H5Dget_space(table.id);
  table.rank  = H5Sget_simple_extent_ndims(table.space);
  type        = H5Dget_type(table.id);
  table.kind  = H5Tget_class(type);
  if (table.kind != H5T_INTEGER && table.kind != H5T_FLOAT && table.kind != H5T_ENUM) ArchiveRefuse(archive, path, "it must hold numbers");
  if (table.rank < 0 || table.rank > 2) ArchiveRefuse(archive, path, "it has %d dimensions; the most is 2", table.rank);
  else (void)H5Sget_simple_extent_dims(table.space, table.extent, NULL);
  if (H5Sget_simple_extent_type(table.space) == H5S_NULL) table.extent[0] = 0;
  if ((double)table.extent[0] * (double)table.extent[1] > Capacity(archive, table.id, type))
    ArchiveRefuse(archive, path, "it claims %.15g numbers, more than the file can hold", (double)table.extent[0] * (double)table.extent[1]);
  (void)H5Tclose(type);
  return table;
}

static void DatasetClose(const Dataset *table)
{
  if (table->space >= 0) (void)H5Sclose(table->space);
  if (table->id >= 0) (void)H5Dclose(table->id);
}

/* Selects rows, and makes the dataspace of their numbers in memory. A list may lie along the second dimension. */
static hid_t DatasetSelect(const Dataset *table, Index columns, Index first, Index n)
{
  const int     along    = columns == 1 && table->extent[1] > 1;
  const hsize_t size     = (hsize_t)n * columns;
  hsize_t       start[2] = {0, 0}, count[2] = {columns, columns};

  start[along] = first;
  count[along] = n;
  if (table->rank) (void)H5Sselect_hyperslab(table->space, H5S_SELECT_SET, start, NULL, count, NULL);
  return H5Screate_simple(table->rank == 2 ? 2 : 1, table->rank == 2 ? count : &size, NULL);
}

void ArchiveGetShape(Archive *archive, const char path[], PetscBool list, Index shape[2])
{
  const Dataset table = DatasetOpen(archive, path);
  const int     along = list && table.extent[0] == 1;

  shape[0] = archive->fault.code ? 0 : (Index)table.extent[along];
  shape[1] = archive->fault.code ? 0 : (Index)table.extent[1 - along];
  DatasetClose(&table);
}

static void CheckFinite(Archive *archive, const char path[], Index columns, Index first, Index n, const double value[])
{
  for (Index k = 0; k < n * columns; k++) {
    if (archive->fault.code) return;
    if (!isfinite(value[k]))
      ArchiveRefuse(archive, path, "row %" PetscInt64_FMT " has %s, but all numbers must be finite", first + k / columns,
                    isnan(value[k]) ? "NaN" : "an infinity");
  }
}

/* In place. */
static void MakeWhole(Archive *archive, const char path[], Index columns, Index first, Index n, void *data)
{
  for (Index k = 0; k < n * columns; k++) {
    double value;

    if (archive->fault.code) return;
    memcpy(&value, (double *)data + k, sizeof(value));
    if (value == floor(value) && fabs(value) <= 0x1p53) memcpy((Index *)data + k, &(Index){(Index)value}, sizeof(Index));
    else ArchiveRefuse(archive, path, "row %" PetscInt64_FMT " has %.17g, which is not an exact integer", first + k / columns, value);
  }
}

void ArchiveRead(Archive *archive, const char path[], Numbers numbers, Index columns, Index first, Index n, void *data)
{
  const Dataset   table = DatasetOpen(archive, path);
  const PetscBool reals = (PetscBool)(numbers == REALS || table.kind == H5T_FLOAT);

  if (!archive->fault.code && n) {
    const hid_t memory = DatasetSelect(&table, columns, first, n);

    Try(archive, path, "read", H5Dread(table.id, reals ? H5T_NATIVE_DOUBLE : H5T_NATIVE_INT64, memory, table.space, H5P_DEFAULT, data));
    (void)H5Sclose(memory);
    if (reals) CheckFinite(archive, path, columns, first, n, data);
    if (reals && numbers != REALS) MakeWhole(archive, path, columns, first, n, data);
  }
  DatasetClose(&table);
}

void ArchiveRemove(Archive *archive, const char path[])
{
  Path absolute;

  if (ArchiveHas(archive, path)) Try(archive, path, "replace", H5Ldelete(archive->file, Absolute(archive, path, &absolute), H5P_DEFAULT));
}

/* A rank with a fault still takes part in making the dataset. Without time stamps, the same data give the same file. */
static hid_t DatasetCreate(Archive *archive, const char path[], hid_t type, hid_t space)
{
  const hid_t link = H5Pcreate(H5P_LINK_CREATE), properties = H5Pcreate(H5P_DATASET_CREATE);
  hid_t       dataset;
  Path        absolute;

  ArchiveRemove(archive, path);
  (void)H5Pset_create_intermediate_group(link, 1);
  (void)H5Pset_obj_track_times(properties, 0);
  dataset = Try(archive, path, "create",
                H5Dcreate2(archive->file, Absolute(archive, path, &absolute), type, space, link, properties, H5P_DEFAULT));
  (void)H5Pclose(link);
  (void)H5Pclose(properties);
  return dataset;
}

void ArchiveWrite(Archive *archive, const char path[], Numbers numbers, const Index shape[2], Index first, Index n, const void *data)
{
  const hid_t type  = numbers == REALS ? H5T_IEEE_F64LE : numbers == INTEGERS ? H5T_STD_I64LE : H5T_STD_I32LE;
  Dataset     table = {.rank = shape[1] > 1 ? 2 : 1, .extent = {shape[0], shape[1]}};

  table.space = H5Screate_simple(table.rank, table.extent, NULL);
  table.id    = DatasetCreate(archive, path, type, table.space);
  if (numbers == REALS) CheckFinite(archive, path, shape[1], first, n, data);
  if (!archive->fault.code && n) {
    const hid_t memory = DatasetSelect(&table, shape[1], first, n);

    Try(archive, path, "write",
        H5Dwrite(table.id, numbers == REALS ? H5T_NATIVE_DOUBLE : H5T_NATIVE_INT64, memory, table.space, H5P_DEFAULT, data));
    (void)H5Sclose(memory);
  }
  (void)H5Sclose(table.space);
  if (table.id >= 0) Try(archive, path, "write", H5Dclose(table.id));
}

/* h5py writes a string of variable length, for which HDF5 allocates the memory. */
PetscErrorCode ArchiveReadText(Archive *archive, const char path[], char *text[])
{
  Path        absolute;
  const hid_t dataset = Try(archive, path, "open", H5Dopen2(archive->file, Absolute(archive, path, &absolute), H5P_DEFAULT));
  const hid_t type = H5Dget_type(dataset), space = H5Dget_space(dataset);
  char       *variable = NULL;

  PetscFunctionBegin;
  *text = NULL;
  if (H5Tget_class(type) != H5T_STRING || H5Sget_simple_extent_npoints(space) != 1) ArchiveRefuse(archive, path, "it must be one string");
  else if (Capacity(archive, dataset, type) < 1) ArchiveRefuse(archive, path, "it claims more bytes than the file can hold");
  else if (H5Tis_variable_str(type) > 0) Try(archive, path, "read", H5Dread(dataset, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, &variable));
  else {
    PetscCall(PetscCalloc1(H5Tget_size(type) + 1, text));
    Try(archive, path, "read", H5Dread(dataset, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, *text));
  }
  if (variable) PetscCall(PetscStrallocpy(variable, text));
  if (archive->fault.code) PetscCall(PetscFree(*text));
  (void)H5free_memory(variable);
  (void)H5Sclose(space);
  (void)H5Tclose(type);
  (void)H5Dclose(dataset);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The length is fixed, since several ranks cannot write a variable one. */
void ArchiveWriteText(Archive *archive, const char path[], const char text[])
{
  const hid_t type = H5Tcopy(H5T_C_S1), space = H5Screate(H5S_SCALAR);
  PetscMPIInt rank = 0;
  hid_t       dataset;

  MPI_Comm_rank(archive->comm, &rank);
  (void)H5Tset_size(type, strlen(text) + 1);
  (void)H5Tset_cset(type, H5T_CSET_UTF8);
  dataset = DatasetCreate(archive, path, type, space);
  if (!archive->fault.code && !rank) Try(archive, path, "write", H5Dwrite(dataset, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, text));
  if (dataset >= 0) Try(archive, path, "write", H5Dclose(dataset));
  (void)H5Sclose(space);
  (void)H5Tclose(type);
}

void ArchiveFlush(Archive *archive)
{
  Try(archive, NULL, "write", H5Fflush(archive->file, H5F_SCOPE_LOCAL));
}

#else /* No Archive can be opened, so the other functions are never reached. */

PetscErrorCode ArchiveOpen(Archive *archive, MPI_Comm comm, const char filename[])
{
  SETERRQ(comm, PETSC_ERR_SUP_SYS, "%s: checkpoints need a PETSc with HDF5; configure it with --download-hdf5", filename);
}

PetscErrorCode ArchiveCreate(Archive *archive, Draft *draft, const char earlier[])
{
  return ArchiveOpen(archive, draft->comm, draft->name);
}

PetscErrorCode ArchiveAttach(Archive *archive, MPI_Comm comm, PetscViewer viewer)
{
  return ArchiveOpen(archive, comm, "The viewer");
}

PetscBool ArchiveHas(Archive *archive, const char path[])
{
  return PETSC_FALSE;
}

PetscBool ArchiveGetMember(Archive *archive, const char path[], Index k, char name[], size_t size)
{
  return PETSC_FALSE;
}

PetscErrorCode ArchiveReadText(Archive *archive, const char path[], char *text[])
{
  return PETSC_ERR_SUP_SYS;
}

void ArchiveGetShape(Archive *archive, const char path[], PetscBool list, Index shape[2])
{
  shape[0] = shape[1] = 0;
}

// clang-format off
void ArchiveRead(Archive *archive, const char path[], Numbers numbers, Index columns, Index first, Index n, void *data) {}
void ArchiveWrite(Archive *archive, const char path[], Numbers numbers, const Index shape[2], Index first, Index n, const void *data) {}
void ArchiveWriteText(Archive *archive, const char path[], const char text[]) {}
void ArchiveRemove(Archive *archive, const char path[]) {}
void ArchiveFlush(Archive *archive) {}
void ArchiveClose(Archive *archive) {}
// clang-format on

#endif
