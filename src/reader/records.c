/* The records that follow the patches of a GeoPDEs file: interfaces, subdomains and boundaries. Each starts with a line that names it.
   Patches and sides are numbered from 1. */
#include "reader/geopdes.h"
#include <ctype.h>

/* A name is free text, but without a letter it is more likely the data of a record whose count was wrong. */
static PetscBool HasLetter(Text line)
{
  for (const char *c = line.at; c < line.end; c++)
    if (isalpha((unsigned char)*c) || *c == '?') return PETSC_TRUE;
  return PETSC_FALSE;
}

static PetscErrorCode ReadName(Reader *reader, Text *file, const char what[], Text *line)
{
  const PetscInt last = file->line;

  PetscFunctionBegin;
  *line = NextLine(file);
  ReaderCheck(line->at < line->end, reader, last, "the file is cut off: %s should follow", what);
  ReaderCheck(HasLetter(*line), reader, line->line, "expected the name of %s but found \"%.*s\"; a count is wrong", what, TextQuoted(*line),
              line->at);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadSide(Reader *reader, Text *file, const Header *header, PetscInt *patch, PetscInt *side)
{
  Text  line;
  Index number;

  PetscFunctionBegin;
  ReaderCall(reader, NextNumbers(reader, file, 2, "numbers of a patch and a side", &line));
  ReaderCall(reader, TextInteger(reader, &line, &number));
  ReaderCheck(number >= 1 && number <= header->patches, reader, line.line,
              "there is no patch %" PetscInt64_FMT "; this format numbers them from 1 to %" PetscInt64_FMT, number, header->patches);
  *patch = (PetscInt)number - 1;
  PetscCall(TextSide(reader, &line, (PetscInt)header->dim, side));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each direction along the first side has a flag, which is -1 if it is reversed. In 3D one more stands before them, which is -1 if the
   first of those directions runs along the second of the other side. */
static PetscErrorCode ReadOrientation(Reader *reader, Text *file, PetscInt dim, Interface *interface)
{
  const PetscInt count   = dim == 3 ? 3 : 1;
  PetscReal      flag[3] = {1, 1, 1};
  Text           line;

  PetscFunctionBegin;
  ReaderCall(reader, NextNumbers(reader, file, count, "orientation flags", &line));
  for (PetscInt k = 0; k < count; k++) {
    PetscReal *value = &flag[dim == 3 ? k : 1];

    ReaderCall(reader, TextReal(reader, &line, value));
    ReaderCheck(*value == 1 || *value == -1, reader, line.line, "an orientation flag is %g, but must be 1 or -1", (double)*value);
  }
  for (PetscInt a = 0; a < dim - 1; a++) {
    const PetscInt d = DirectionAlong(interface->side, a);

    interface->glue.direction[d] = DirectionAlong(interface->glue.side, flag[0] < 0 ? 1 - a : a);
    interface->glue.reversed[d]  = (PetscBool)(flag[1 + a] < 0);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the next line holds data, and so belongs to the record at hand. */
static PetscBool NumbersFollow(Text file)
{
  const Text line = NextLine(&file);

  return (PetscBool)(line.at < line.end && !HasLetter(line));
}

PetscErrorCode ReadInterfaceRecords(Reader *reader, Text *file, const Header *header, DomainParts *parts)
{
  PetscFunctionBegin;
  for (Index i = 0; i < header->interfaces; i++) {
    Interface interface = {.oriented = PETSC_TRUE};
    Text      name;

    ReaderCall(reader, ReadName(reader, file, "an interface", &name));
    interface.line = name.line;
    ReaderCall(reader, ReadSide(reader, file, header, &interface.patch, &interface.side));
    ReaderCall(reader, ReadSide(reader, file, header, &interface.glue.patch, &interface.glue.side));
    if (header->dim > 1 || NumbersFollow(*file)) ReaderCall(reader, ReadOrientation(reader, file, (PetscInt)header->dim, &interface));
    PetscCall(DomainPartsAddInterface(parts, interface));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadBoundary(Reader *reader, Text *file, const Header *header, DomainParts *parts)
{
  Text  line;
  Index sides;

  PetscFunctionBegin;
  ReaderCall(reader, NextNumbers(reader, file, 1, "count of sides", &line));
  ReaderCall(reader, TextInteger(reader, &line, &sides));
  parts->boundaries++;
  for (Index i = 0; i < sides; i++) {
    PetscInt patch = 0, side = 0;

    ReaderCall(reader, ReadSide(reader, file, header, &patch, &side));
    PetscCall(DomainPartsAddSide(parts, patch, side));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The usual names also show subdomains that a short first line does not count, and records that a wrong one leaves over. */
PetscErrorCode ReadBoundaryRecords(Reader *reader, Text file, const Header *header, DomainParts *parts)
{
  PetscFunctionBegin;
  for (Index record = 0;; record++) {
    const PetscBool subdomain = (PetscBool)(record < header->subdomains);
    Text            ahead = file, name = NextLine(&ahead);

    if (name.at == name.end && !subdomain) break;
    ReaderCall(reader, ReadName(reader, &file, subdomain ? "a subdomain" : "a boundary", &name));
    if (TextCountWords(NextLine(&ahead)) > 1)
      ReaderCheck(strncmp(name.at, "PATCH", 5) != 0 && strncmp(name.at, "INTERFACE", 9) != 0, reader, name.line,
                  "\"%.*s\" is one more than the first line announces", TextQuoted(name), name.at);
    if (!subdomain && strncmp(name.at, "SUBDOMAIN", 9) != 0) ReaderCall(reader, ReadBoundary(reader, &file, header, parts));
    else if (NumbersFollow(file)) (void)NextLine(&file);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
