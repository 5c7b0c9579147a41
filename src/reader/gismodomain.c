/* The objects of a G+Smo file: which of them is meant, and the <MultiPatch> that joins several geometries to a domain. It names its
   patches by the ids of <Geometry> elements beside it, and numbers their sides from 1. */
#include "reader/text.h"
#if defined(BPXTHB_HAVE_LIBXML2)
  #include "reader/gismo.h"

typedef struct {
  Index          id;
  PetscInt       order; /* in the file */
  PetscInt       patch; /* its number in the domain, or -1 */
  const xmlNode *element;
} GeometryEntry;

/* The geometries that have an id, sorted by it. */
typedef struct {
  PetscInt       count;
  GeometryEntry *entry;
} Geometries;

/* Negative if the element has none, or none that a <MultiPatch> could name. */
static PetscErrorCode GetId(const xmlNode *element, Index *id)
{
  Reader quiet = {.name = ""};

  PetscFunctionBegin;
  PetscCall(XmlInteger(&quiet, element, "id", id));
  if (quiet.fault.code) *id = -1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int CompareEntries(const void *first, const void *second)
{
  const GeometryEntry *a = first, *b = second;

  return IndexCompare(2, (Index[]){a->id, a->order}, (Index[]){b->id, b->order});
}

static PetscErrorCode ListGeometries(const xmlNode *root, Geometries *geometries)
{
  PetscFunctionBegin;
  geometries->count = 0;
  PetscCall(PetscMalloc1(XmlCount(root, "Geometry") + 1, &geometries->entry));
  ForChildren (element, root, "Geometry") {
    GeometryEntry entry = {.order = geometries->count, .patch = -1, .element = element};

    PetscCall(GetId(element, &entry.id));
    if (entry.id >= 0) geometries->entry[geometries->count++] = entry;
  }
  qsort(geometries->entry, geometries->count, sizeof(GeometryEntry), CompareEntries);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of several with that id the first, as in G+Smo; NULL if there is none. */
static GeometryEntry *FindGeometry(const Geometries *geometries, Index id)
{
  PetscInt lo = 0, hi = geometries->count;

  while (lo < hi) {
    const PetscInt middle = lo + (hi - lo) / 2;

    if (geometries->entry[middle].id < id) lo = middle + 1;
    else hi = middle;
  }
  return lo < geometries->count && geometries->entry[lo].id == id ? &geometries->entry[lo] : NULL;
}

/* A <patches> holds either one range of ids, with both ends, or a list of them. This splits off the next range, or id. */
static PetscErrorCode NextIds(Reader *reader, const xmlNode *patches, Text *text, Index *first, Index *last)
{
  const PetscBool range = XmlAttributeIs(patches, "type", "id_range");

  PetscFunctionBegin;
  if (range) ReaderCall(reader, TextExpect(reader, *text, 2, "patch ids"));
  ReaderCall(reader, TextInteger(reader, text, first));
  *last = *first;
  if (range) PetscCall(TextInteger(reader, text, last));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool HasWord(Text text)
{
  return (PetscBool)(TextWord(&text).at < text.end);
}

/* Whether a <MultiPatch> has several patches, and whether one has the id. */
static PetscErrorCode LookForId(Reader *reader, const xmlNode *domain, Index id, PetscBool *several, PetscBool *member)
{
  PetscBool some = PETSC_FALSE;

  PetscFunctionBegin;
  *several = *member = PETSC_FALSE;
  ForChildren (patches, domain, "patches") {
    Text  text;
    Index first = 0, last = 0;

    ReaderCall(reader, XmlContent(reader, patches, &text));
    while (HasWord(text)) {
      ReaderCall(reader, NextIds(reader, patches, &text, &first, &last));
      if (some || last > first) *several = PETSC_TRUE;
      if (first <= id && id <= last) *member = PETSC_TRUE;
      some = PETSC_TRUE;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds a <Geometry>, or the box of a <Basis>. */
static PetscErrorCode ReadPatch(Reader *reader, const xmlNode *element, FileContents *contents)
{
  PetscFunctionBegin;
  PetscCall(SplineFree(&contents->spline));
  if (XmlIs(element, "Geometry")) ReaderCall(reader, ReadGeometryElement(reader, element, &contents->spline));
  else ReaderCall(reader, ReadBasisElement(reader, element, &contents->spline));
  PetscCall(ReaderAddPatch(reader, contents));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadMember(Reader *reader, PetscInt line, const Geometries *geometries, Index id, FileContents *contents)
{
  GeometryEntry *entry = FindGeometry(geometries, id);

  PetscFunctionBegin;
  ReaderCheck(entry, reader, line, "the <MultiPatch> names the id %" PetscInt64_FMT ", but no <Geometry> has it", id);
  ReaderCheck(entry->patch < 0, reader, line, "the <MultiPatch> names the id %" PetscInt64_FMT " twice", id);
  entry->patch = contents->parts.patches;
  PetscCall(ReadPatch(reader, entry->element, contents));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadMembers(Reader *reader, const xmlNode *patches, const Geometries *geometries, FileContents *contents)
{
  Text  text;
  Index first = 0, last = 0;

  PetscFunctionBegin;
  ReaderCall(reader, XmlContent(reader, patches, &text));
  while (HasWord(text)) {
    ReaderCall(reader, NextIds(reader, patches, &text, &first, &last));
    for (Index id = first; id <= last; id++) ReaderCall(reader, ReadMember(reader, text.line, geometries, id, contents));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadSide(Reader *reader, Text *text, const Geometries *geometries, PetscInt dim, PetscInt *patch, PetscInt *side)
{
  const GeometryEntry *entry;
  Index                id;

  PetscFunctionBegin;
  ReaderCall(reader, TextInteger(reader, text, &id));
  entry = FindGeometry(geometries, id);
  ReaderCheck(entry && entry->patch >= 0, reader, text->line, "no patch of the <MultiPatch> has the id %" PetscInt64_FMT, id);
  *patch = entry->patch;
  PetscCall(TextSide(reader, text, dim, side));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Two sides; for each direction of the first patch that of the second; and for each a flag that is 0 if it is reversed. Files are
   careless with the entries across the side. If the others make no orientation, it is left to be found from the geometry. */
static PetscErrorCode ReadInterface(Reader *reader, Text *text, const Geometries *geometries, PetscInt dim, Interface *interface)
{
  PetscReal number;

  PetscFunctionBegin;
  ReaderCall(reader, ReadSide(reader, text, geometries, dim, &interface->patch, &interface->side));
  interface->line = text->line;
  ReaderCall(reader, ReadSide(reader, text, geometries, dim, &interface->glue.patch, &interface->glue.side));
  for (PetscInt d = 0; d < dim; d++) {
    ReaderCall(reader, TextReal(reader, text, &number));
    interface->glue.direction[d] = (PetscInt)PetscClipInterval(number, -1, 3);
  }
  for (PetscInt d = 0; d < dim; d++) {
    ReaderCall(reader, TextReal(reader, text, &number));
    interface->glue.reversed[d] = (PetscBool)(number == 0);
  }
  interface->oriented = InterfaceIsValid(interface, dim);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The content of an element that holds groups of `length` numbers. */
static PetscErrorCode OpenGroups(Reader *reader, const xmlNode *element, PetscInt length, Text *text)
{
  PetscFunctionBegin;
  ReaderCall(reader, XmlContent(reader, element, text));
  ReaderCheck(TextCountWords(*text) % length == 0, reader, XmlLine(element),
              "<%s> holds %" PetscInt_FMT " numbers, but each of its entries takes %d; the data are cut off", element->name,
              TextCountWords(*text), (int)length);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadInterfaces(Reader *reader, const xmlNode *element, const Geometries *geometries, DomainParts *parts)
{
  const PetscInt dim = parts->patch[0]->dim;
  Text           text;

  PetscFunctionBegin;
  ReaderCall(reader, OpenGroups(reader, element, 4 + 2 * dim, &text));
  while (HasWord(text)) {
    Interface interface = {0};

    ReaderCall(reader, ReadInterface(reader, &text, geometries, dim, &interface));
    PetscCall(DomainPartsAddInterface(parts, interface));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A <boundary> is one boundary. But if it is the only one and has no name, it merely lists the outer sides, and each is a boundary. */
static PetscErrorCode ReadBoundary(Reader *reader, const xmlNode *element, PetscBool only, const Geometries *geometries, DomainParts *parts)
{
  const PetscBool separate = (PetscBool)(only && XmlAttributeIs(element, "name", ""));
  Text            text;

  PetscFunctionBegin;
  ReaderCall(reader, OpenGroups(reader, element, 2, &text));
  if (!separate) parts->boundaries++;
  while (HasWord(text)) {
    PetscInt patch = 0, side = 0;

    ReaderCall(reader, ReadSide(reader, &text, geometries, parts->patch[0]->dim, &patch, &side));
    if (separate) parts->boundaries++;
    PetscCall(DomainPartsAddSide(parts, patch, side));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadMultiPatch(Reader *reader, const xmlNode *domain, const Geometries *geometries, FileContents *contents)
{
  const PetscBool only    = (PetscBool)(XmlCount(domain, "boundary") == 1);
  DomainParts    *parts   = &contents->parts;
  Reader          lenient = {.name = ""};

  PetscFunctionBegin;
  ForChildren (patches, domain, "patches") ReaderCall(reader, ReadMembers(reader, patches, geometries, contents));
  ReaderCheck(parts->patches, reader, XmlLine(domain), "the <MultiPatch> has no patches");
  ForChildren (interfaces, domain, "interfaces") ReaderCall(reader, ReadInterfaces(reader, interfaces, geometries, parts));
  /* The boundaries of a single patch are its sides. Its list only states cracks, and so need not be valid. */
  if (parts->patches == 1 && !parts->interfaces) reader = &lenient;
  ForChildren (boundary, domain, "boundary") ReaderCall(reader, ReadBoundary(reader, boundary, only, geometries, parts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The object that reader->choice counts, among the geometries and, if a basis is wanted, the bases. */
static PetscErrorCode ChooseElement(Reader *reader, const xmlNode *root, const xmlNode **element)
{
  const PetscInt bases = XmlCount(root, "Basis"), count = XmlCount(root, "Geometry") + (reader->basis ? bases : 0);
  PetscInt       seen = 0;

  PetscFunctionBegin;
  ReaderCheck(count || !bases, reader, XmlLine(XmlFind(root->children, "Basis")),
              "the file holds a basis but no geometry; load it with -dm_thb_load");
  ReaderCheck(count, reader, XmlLine(root), "the file holds no <Geometry> and no <Basis>");
  ReaderCall(reader, ReaderChoose(reader, count));
  for (const xmlNode *node = root->children; node; node = node->next) {
    if (!XmlIs(node, "Geometry") && !(reader->basis && XmlIs(node, "Basis"))) continue;
    if (seen == reader->choice) *element = node;
    seen++;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One patch of a larger domain is not what its file means, so a geometry stands for the first <MultiPatch> that it belongs to. One
   without an id counts as a part of any that has several patches. *domain stays as it is if there is none. */
static PetscErrorCode FindDomainOf(Reader *reader, const xmlNode *geometry, const xmlNode **domain)
{
  Index id;

  PetscFunctionBegin;
  PetscCall(GetId(geometry, &id));
  ForChildren (candidate, geometry->parent, "MultiPatch") {
    PetscBool several, member;

    ReaderCall(reader, LookForId(reader, candidate, id, &several, &member));
    if (!member && !(several && id < 0)) continue;
    ReaderCheck(!several || !reader->basis, reader, XmlLine(candidate), SEVERAL_BASES);
    *domain = candidate;
    break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the first id of a <MultiPatch> is that of a geometry. If not, it is about other objects, or its patches were removed. */
static PetscErrorCode StartsWithGeometry(const xmlNode *domain, const Geometries *geometries, PetscBool *starts)
{
  const xmlNode *patches = XmlFind(domain->children, "patches");
  Reader         quiet   = {.name = ""};
  Text           text;
  Index          id;

  PetscFunctionBegin;
  *starts = PETSC_FALSE;
  if (!patches) PetscFunctionReturn(PETSC_SUCCESS);
  ReaderCall(&quiet, XmlContent(&quiet, patches, &text));
  ReaderCall(&quiet, TextInteger(&quiet, &text, &id));
  *starts = (PetscBool)(FindGeometry(geometries, id) != NULL);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A <MultiPatch>, a single object, or the root for all its geometries. */
static PetscErrorCode Choose(Reader *reader, const xmlNode *root, const Geometries *geometries, const xmlNode **element)
{
  PetscInt domains = 0;

  PetscFunctionBegin;
  *element = root;
  if (!reader->basis && reader->choice == PETSC_DECIDE) {
    ForChildren (domain, root, "MultiPatch") {
      PetscBool ofGeometries;

      PetscCall(StartsWithGeometry(domain, geometries, &ofGeometries));
      if (ofGeometries) *element = domain;
      domains += ofGeometries;
    }
    ReaderCheck(domains <= 1, reader, NOWHERE,
                "the file holds %" PetscInt_FMT " domains; pick one by a geometry of it with -dm_thb_geometry_index, counting from 0",
                domains);
    if (domains || XmlCount(root, "Geometry") > 1) PetscFunctionReturn(PETSC_SUCCESS);
  }
  ReaderCall(reader, ChooseElement(reader, root, element));
  if (XmlIs(*element, "Geometry")) PetscCall(FindDomainOf(reader, *element, element));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As G+Smo does, this takes the geometries of a file without a <MultiPatch> for the patches of one domain. */
static PetscErrorCode ReadAllGeometries(Reader *reader, const xmlNode *root, FileContents *contents)
{
  PetscFunctionBegin;
  contents->parts.gathered = PETSC_TRUE;
  ForChildren (geometry, root, "Geometry") ReaderCall(reader, ReadPatch(reader, geometry, contents));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadDocument(Reader *reader, const xmlNode *root, const Geometries *geometries, FileContents *contents)
{
  const xmlNode *element = root;

  PetscFunctionBegin;
  ReaderCheck(XmlIs(root, "xml"), reader, XmlLine(root), "the root element is <%.40s>, but that of a G+Smo file is <xml>", root->name);
  ReaderCall(reader, Choose(reader, root, geometries, &element));
  if (element == root) PetscCall(ReadAllGeometries(reader, root, contents));
  else if (XmlIs(element, "MultiPatch")) PetscCall(ReadMultiPatch(reader, element, geometries, contents));
  else PetscCall(ReadPatch(reader, element, contents));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ParseGismo(Reader *reader, char text[], FileContents *contents)
{
  xmlDoc    *document;
  Geometries geometries;

  PetscFunctionBegin;
  ReaderCall(reader, XmlParse(reader, text, &document));
  PetscCall(ListGeometries(xmlDocGetRootElement(document), &geometries));
  PetscCall(ReadDocument(reader, xmlDocGetRootElement(document), &geometries, contents));
  PetscCall(PetscFree(geometries.entry));
  xmlFreeDoc(document);
  PetscFunctionReturn(PETSC_SUCCESS);
}
#else
PetscErrorCode ParseGismo(Reader *reader, char text[], FileContents *contents)
{
  PetscFunctionBegin;
  ReaderRefuse(reader, NOWHERE, "this is XML, but bpxthb was built without libxml2; install it (libxml2-dev on Debian) and build again");
  PetscFunctionReturn(PETSC_SUCCESS);
}
#endif
