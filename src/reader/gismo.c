/* The XML format of G+Smo: tensor-product and hierarchical bases, and geometries on them. */
#include "reader/text.h"
#if defined(BPXTHB_HAVE_LIBXML2)
  #include "reader/xml.h"

/* The numbers of a <coefs> or <weights>, in decimal or as little-endian doubles in base 64. */
typedef struct {
  Text      text;
  PetscBool base64;
  PetscInt  count;
  unsigned  bits, held; /* decoded, but not yet used */
} Array;

static const char BASE64[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

/* A negative `expected` takes any count. */
static PetscErrorCode ArrayOpen(Reader *reader, const xmlNode *element, PetscReal expected, const char what[], Array *array)
{
  const Text format  = XmlAttribute(element, "format");
  Index      letters = 0;

  PetscFunctionBegin;
  *array = (Array){.base64 = XmlAttributeIs(element, "format", "B64Float64")};
  ReaderCheck(array->base64 || format.at == format.end || XmlAttributeIs(element, "format", "ASCII"), reader, format.line,
              "format \"%.*s\" is neither ASCII nor B64Float64", TextQuoted(format), format.at);
  ReaderCall(reader, XmlContent(reader, element, &array->text));
  if (!array->base64) {
    array->count = TextCountWords(array->text);
    if (expected >= 0) PetscCall(TextExpect(reader, array->text, expected, what));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  for (const char *c = array->text.at; c < array->text.end; c++) {
    ReaderCheck(strchr(BASE64, *c) || strchr("= \n", *c), reader, format.line,
                "the base 64 holds a character that is not one of its digits");
    letters += strchr(BASE64, *c) != NULL;
  }
  array->count = (PetscInt)(6 * letters / 64);
  ReaderCheck(6 * letters % 64 < 6, reader, format.line, "the base 64 is cut off within a number");
  ReaderCheck(expected < 0 || array->count == expected, reader, format.line, "expected %.0f %s but the base 64 holds %" PetscInt_FMT,
              expected, what, array->count);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static uint64_t ArrayByte(Array *array)
{
  while (array->held < 8) {
    const char *digit = strchr(BASE64, *array->text.at++);

    if (!digit) continue;
    array->bits = (array->bits & 0xFF) << 6 | (unsigned)(digit - BASE64);
    array->held += 6;
  }
  array->held -= 8;
  return array->bits >> array->held & 0xFF;
}

static PetscErrorCode ArrayNext(Reader *reader, Array *array, PetscReal *value)
{
  uint64_t bits = 0;

  PetscFunctionBegin;
  if (!array->base64) PetscCall(TextReal(reader, &array->text, value));
  else {
    for (int k = 0; k < 8; k++) bits |= ArrayByte(array) << 8 * k;
    memcpy(value, &bits, sizeof(*value));
    ReaderCheck(isfinite(*value), reader, array->text.line, "%g is not a finite number", *value);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadKnots(Reader *reader, const xmlNode *element, Knots *knots)
{
  const PetscBool uniform = XmlAttributeIs(element, "mode", "uniform");
  const PetscInt  line    = XmlLine(element);
  Index           degree, functions;
  Text            text;

  PetscFunctionBegin;
  ReaderCheck(uniform || XmlAttributeIs(element, "mode", ""), reader, line,
              "the only mode of a <KnotVector> is uniform; list the knots instead");
  ReaderCall(reader, XmlInteger(reader, element, "degree", &degree));
  ReaderCall(reader, XmlContent(reader, element, &text));
  functions = TextCountWords(text) - degree - 1;
  if (uniform) ReaderCall(reader, XmlInteger(reader, element, "csize", &functions));
  ReaderCheck(!uniform || functions <= MAX_DERIVED_POINTS, reader, line, "csize %" PetscInt64_FMT " exceeds the limit of %d", functions,
              MAX_DERIVED_POINTS);
  ReaderCall(reader, KnotsCheckSize(reader, line, degree, functions));
  *knots = (Knots){(PetscInt)degree, (PetscInt)(functions + degree + 1), line, NULL};
  PetscCall(PetscMalloc1(knots->count, &knots->value));
  for (PetscInt i = 0; i < knots->count; i++) {
    if (uniform) knots->value[i] = PetscClipInterval((PetscReal)(i - degree) / (PetscReal)(functions - degree), 0, 1);
    else ReaderCall(reader, TextReal(reader, &text, &knots->value[i]));
  }
  PetscCall(KnotsCheck(reader, knots));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The D of a type that is `stem` followed by D; 0 for other types. */
static PetscInt TypeDimension(const xmlNode *basis, const char stem[])
{
  char type[32];

  for (int dim = 1; dim <= 3; dim++) {
    (void)snprintf(type, sizeof(type), "%s%d", stem, dim);
    if (XmlAttributeIs(basis, "type", type)) return dim;
  }
  return 0;
}

static PetscErrorCode CheckType(Reader *reader, const xmlNode *basis, PetscBool known)
{
  const Text type = XmlAttribute(basis, "type");

  PetscFunctionBegin;
  ReaderCheck(known, reader, type.line,
              "a basis of type \"%.*s\" cannot be read here; the types are B-spline, NURBS, HB and THB in 1 to 3 dimensions",
              TextQuoted(type), type.at);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadDirection(Reader *reader, const xmlNode *basis, Spline *spline)
{
  const xmlNode *knots;

  PetscFunctionBegin;
  ReaderCall(reader, CheckType(reader, basis, XmlAttributeIs(basis, "type", "BSplineBasis")));
  ReaderCall(reader, XmlOnlyChild(reader, basis, "KnotVector", &knots));
  PetscCall(ReadKnots(reader, knots, &spline->knots[spline->dim++]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadTensorBasis(Reader *reader, const xmlNode *basis, Spline *spline)
{
  const PetscInt dim = TypeDimension(basis, "TensorBSplineBasis"), found = XmlCount(basis, "Basis");

  PetscFunctionBegin;
  if (!dim) PetscCall(ReadDirection(reader, basis, spline));
  else {
    ReaderCheck(found == dim, reader, XmlLine(basis), "expected %" PetscInt_FMT " directions but found %" PetscInt_FMT, dim, found);
    ForChildren (direction, basis, "Basis") ReaderCall(reader, ReadDirection(reader, direction, spline));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Keeps the part of the box that lies in the domain, if that refines anything. */
static PetscErrorCode ReadBox(Reader *reader, const xmlNode *element, const Index cells[], Spline *spline)
{
  LevelBox  box     = {0, {{0, 0, 0}, {1, 1, 1}}};
  PetscBool outside = PETSC_FALSE;
  Text      text;

  PetscFunctionBegin;
  ReaderCall(reader, XmlInteger(reader, element, "level", &box.level));
  ReaderCheck(box.level <= MAX_BOX_LEVEL, reader, XmlLine(element), "level %" PetscInt64_FMT " exceeds the limit of %d", box.level,
              MAX_BOX_LEVEL);
  ReaderCall(reader, XmlContent(reader, element, &text));
  ReaderCall(reader, TextExpect(reader, text, 2 * spline->dim, "corner indices"));
  for (PetscInt d = 0; d < spline->dim; d++) ReaderCall(reader, TextInteger(reader, &text, &box.cells.lo[d]));
  for (PetscInt d = 0; d < spline->dim; d++) {
    ReaderCall(reader, TextInteger(reader, &text, &box.cells.hi[d]));
    ReaderCheck(box.cells.lo[d] <= box.cells.hi[d], reader, text.line,
                "the box runs backwards from %" PetscInt64_FMT " to %" PetscInt64_FMT "; give the lower corner, then the upper",
                box.cells.lo[d], box.cells.hi[d]);
    ReaderCheck(!box.level || KnotsAreClamped(&spline->knots[d]), reader, spline->knots[d].place,
                "a basis with boxes needs its end knots repeated degree + 1 times");
    box.cells.hi[d] = PetscMin(box.cells.hi[d], cells[d] << box.level);
    if (box.cells.lo[d] > box.cells.hi[d]) outside = PETSC_TRUE;
  }
  if (outside) ReaderNote(reader, "The box in line %" PetscInt_FMT " lies outside the domain; ignoring it.", XmlLine(element));
  if (box.level && !BoxIsEmpty(&box.cells)) spline->box[spline->boxes++] = box;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadBoxes(Reader *reader, const xmlNode *basis, Spline *spline)
{
  Index cells[3] = {0};

  PetscFunctionBegin;
  for (PetscInt d = 0; d < spline->dim; d++) cells[d] = KnotsCells(&spline->knots[d]);
  PetscCall(PetscMalloc1(XmlCount(basis, "box"), &spline->box));
  ForChildren (box, basis, "box") ReaderCall(reader, ReadBox(reader, box, cells, spline));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rational and hierarchical bases wrap a tensor-product one. *weights stays as it is unless the basis is rational. */
static PetscErrorCode ReadAnyBasis(Reader *reader, const xmlNode *basis, Spline *spline, const xmlNode **weights)
{
  const PetscInt rational = XmlAttributeIs(basis, "type", "NurbsBasis") ? 1 : TypeDimension(basis, "TensorNurbsBasis");
  const PetscInt hb = TypeDimension(basis, "HBSplineBasis"), thb = TypeDimension(basis, "THBSplineBasis"), dim = rational + hb + thb;
  const xmlNode *tensor = basis;

  PetscFunctionBegin;
  ReaderCheck(!XmlAttributeIs(basis, "manualLevels", "true"), reader, XmlLine(basis),
              "manualLevels are not supported: each level must bisect the one before");
  if (dim) ReaderCall(reader, XmlOnlyChild(reader, basis, "Basis", &tensor));
  ReaderCall(reader, ReadTensorBasis(reader, tensor, spline));
  ReaderCheck(!dim || dim == spline->dim, reader, XmlLine(tensor),
              "a basis of dimension %" PetscInt_FMT " stands inside one of dimension %" PetscInt_FMT, spline->dim, dim);
  spline->truncated = (PetscBool)!hb;
  if (rational) PetscCall(XmlOnlyChild(reader, basis, "weights", weights));
  else ReaderCheck(!XmlCount(basis, "weights"), reader, XmlLine(basis), "this basis has <weights>, but its type is not a NURBS type");
  if (hb || thb) PetscCall(ReadBoxes(reader, basis, spline));
  else ReaderCheck(!XmlCount(basis, "box"), reader, XmlLine(basis), "this basis has a <box>, but its type is not an HB or THB type");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With boxes, the number of points is checked when the spline is flattened. */
static PetscErrorCode ReadPoints(Reader *reader, const xmlNode *coefs, Spline *spline)
{
  const PetscBool planes = XmlAttributeIs(coefs, "order", "coordinates");
  Index           coordinates;
  Array           array;

  PetscFunctionBegin;
  spline->place = XmlLine(coefs);
  ReaderCall(reader, XmlInteger(reader, coefs, "geoDim", &coordinates));
  ReaderCall(reader, SplineCheckCoordinates(reader, spline->place, spline->dim, coordinates));
  const PetscInt r = spline->coordinates = (PetscInt)coordinates;

  ReaderCall(reader, ArrayOpen(reader, coefs, spline->boxes ? -1 : r * SplineFunctions(spline), "coordinates", &array));
  ReaderCheck(array.count && array.count % r == 0, reader, spline->place,
              "%" PetscInt_FMT " numbers do not make points of %" PetscInt_FMT " coordinates; the data are cut off or geoDim is wrong",
              array.count, r);
  PetscCall(SplineAllocatePoints(spline, array.count / r));
  for (PetscInt k = 0, n = spline->points; k < r * n; k++)
    ReaderCall(reader, ArrayNext(reader, &array, planes ? &spline->point[k % n][k / n] : &spline->point[k / r][k % r]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadWeights(Reader *reader, const xmlNode *weights, Spline *spline)
{
  Array     array;
  PetscReal weight;

  PetscFunctionBegin;
  ReaderCall(reader, ArrayOpen(reader, weights, spline->points, "weights", &array));
  for (PetscInt i = 0; i < spline->points; i++) {
    ReaderCall(reader, ArrayNext(reader, &array, &weight));
    ReaderCall(reader, SplineSetWeight(reader, array.text.line, spline, i, weight));
    for (PetscInt c = 0; c < 3; c++) spline->point[i][c] *= weight;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Counts the patches of a <MultiPatch>, and looks for `id` among them. */
static PetscErrorCode ReadMembers(Reader *reader, const xmlNode *patches, Index id, Index *count, PetscBool *member)
{
  const PetscBool range = XmlAttributeIs(patches, "type", "id_range");
  Text            text;
  Index           first, last;

  PetscFunctionBegin;
  ReaderCall(reader, XmlContent(reader, patches, &text));
  if (range) ReaderCall(reader, TextExpect(reader, text, 2, "patch ids"));
  for (PetscInt k = range ? 1 : TextCountWords(text); k > 0; k--) {
    ReaderCall(reader, TextInteger(reader, &text, &first));
    last = first;
    if (range) ReaderCall(reader, TextInteger(reader, &text, &last));
    *count += last - first + 1;
    if (id < 0 || (first <= id && id <= last)) *member = PETSC_TRUE;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One patch of a larger domain is not what its file means. A geometry without an id counts as a part of any such domain. */
static PetscErrorCode CheckAlone(Reader *reader, const xmlNode *geometry)
{
  Index id = -1;

  PetscFunctionBegin;
  if (!XmlCount(geometry->parent, "MultiPatch")) PetscFunctionReturn(PETSC_SUCCESS);
  if (!XmlAttributeIs(geometry, "id", "")) ReaderCall(reader, XmlInteger(reader, geometry, "id", &id));
  ForChildren (domain, geometry->parent, "MultiPatch") {
    Index     count  = 0;
    PetscBool member = PETSC_FALSE;
    Text      text;

    ForChildren (patches, domain, "patches") ReaderCall(reader, ReadMembers(reader, patches, id, &count, &member));
    if (!member) continue;
    ReaderCheck(count <= 1, reader, XmlLine(domain),
                "the <MultiPatch> has %" PetscInt64_FMT " patches, but the domain must be a single patch", count);
    ForChildren (interfaces, domain, "interfaces") {
      ReaderCall(reader, XmlContent(reader, interfaces, &text));
      ReaderCheck(!TextCountWords(text), reader, text.line, "the patch is glued to itself, but interfaces are not supported");
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadObject(Reader *reader, const xmlNode *object, Spline *spline)
{
  const xmlNode *basis = object, *coefs, *weights = NULL;

  PetscFunctionBegin;
  if (XmlIs(object, "Basis")) {
    ReaderCall(reader, ReadAnyBasis(reader, basis, spline, &weights));
    ReaderCheck(!weights, reader, XmlLine(basis), "a NURBS basis cannot be a space; give the B-spline basis inside it");
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  ReaderCall(reader, CheckAlone(reader, object));
  ReaderCheck(!XmlCount(object, "transform"), reader, XmlLine(object), "a <transform> is not supported; apply it to the control points");
  ReaderCall(reader, XmlOnlyChild(reader, object, "Basis", &basis));
  ReaderCall(reader, ReadAnyBasis(reader, basis, spline, &weights));
  ReaderCall(reader, XmlOnlyChild(reader, object, "coefs", &coefs));
  ReaderCall(reader, ReadPoints(reader, coefs, spline));
  if (weights) PetscCall(ReadWeights(reader, weights, spline));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadDocument(Reader *reader, const xmlNode *root, Spline *spline)
{
  const PetscInt bases = XmlCount(root, "Basis"), count = XmlCount(root, "Geometry") + (reader->basis ? bases : 0);
  PetscInt       seen = 0;

  PetscFunctionBegin;
  ReaderCheck(XmlIs(root, "xml"), reader, XmlLine(root), "the root element is <%.40s>, but that of a G+Smo file is <xml>", root->name);
  ReaderCheck(count || !bases, reader, XmlLine(XmlFind(root->children, "Basis")),
              "the file holds a basis but no geometry; load it with -dm_thb_load");
  ReaderCheck(count, reader, XmlLine(root), "the file holds no <Geometry> and no <Basis>");
  ReaderCall(reader, ReaderChoose(reader, count));
  for (const xmlNode *node = root->children; node; node = node->next)
    if ((XmlIs(node, "Geometry") || (reader->basis && XmlIs(node, "Basis"))) && seen++ == reader->choice)
      PetscCall(ReadObject(reader, node, spline));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ParseGismo(Reader *reader, char text[], Spline *spline)
{
  xmlDoc *document;

  PetscFunctionBegin;
  ReaderCall(reader, XmlParse(reader, text, &document));
  PetscCall(ReadDocument(reader, xmlDocGetRootElement(document), spline));
  xmlFreeDoc(document);
  PetscFunctionReturn(PETSC_SUCCESS);
}
#else
PetscErrorCode ParseGismo(Reader *reader, char text[], Spline *spline)
{
  PetscFunctionBegin;
  ReaderRefuse(reader, NOWHERE, "this is XML, but bpxthb was built without libxml2; install it (libxml2-dev on Debian) and build again");
  PetscFunctionReturn(PETSC_SUCCESS);
}
#endif
