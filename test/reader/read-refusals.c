/* Bad spline files are refused on every rank, with the place and the cause, and leave nothing behind. */
/* ranks: 1 3 */
#include "support/patchfiles.h"

typedef struct {
  const char *from, *to, *message;
} Edit;

static PetscErrorCode CheckRefused(const char name[], const char message[])
{
  Nurbs       *nurbs;
  FileContents basis;

  PetscFunctionBegin;
  CheckFails(ReadOnePatch(name, PETSC_DECIDE, &nurbs), message);
  Check(!nurbs, "A refused file left a geometry");
  CheckFails(ReadBasis(PETSC_COMM_WORLD, name, PETSC_DECIDE, &basis), name);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckEdits(const char text[], size_t count, const Edit edits[])
{
  PetscFunctionBegin;
  for (size_t k = 0; k < count; k++) PetscCall(CheckRefused(SaveEdited(text, edits[k].from, edits[k].to), edits[k].message));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Every start of the file that is shorter than `size` bytes. */
static PetscErrorCode CheckCuts(const char data[], size_t size)
{
  PetscFunctionBegin;
  for (size_t cut = 0; cut < size; cut++) PetscCall(CheckRefused(SaveBytes(data, cut), ""));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestGeoPDEs(void)
{
  const char *text    = TRAPEZOID_TEXT;
  const Edit  edits[] = {
       {"v.2.1", "v.3.0", "line 1: format version 3.0 is newer"},
       {"2 2 1 0 1", "solid cube", "line 2: \"solid cube\" does not start"},
       {"2 2 1 0 1", "4 4 1 0 1", "line 2: dimension 4"},
       {"2 2 1 0 1", "2 1 1 0 1", "line 2: a patch of dimension 2 needs 2 to 3 coordinates, not 1"},
       {"2 2 1 0 1", "2 2 3 2 1", "line 12: expected 2 degrees but found 1"},
       {"2 2 1 0 1", "2 2 1 1 1", "line 12: expected 2 numbers of a patch and a side"},
       {"2.1\n2 2 1 0 1", "0.7\n2 2 1 1", "line 12: expected 2 degrees"},
       {"SUBDOMAIN", "PATCH", "line 11: a second patch"},
       {"SUBDOMAIN 1", "1 1 1 1", "line 11: surplus numbers"},
       {"1 1\n2 2", "0 1\n2 2", "line 4: degree 0"},
       {"1 1\n2 2", "17 1\n2 2", "line 4: degree 17"},
       {"1 1\n2 2", "1.5 1\n2 2", "line 4: \"1.5\" is not a whole number"},
       {"1 1\n2 2", "2 1\n2 2", "line 4: degree 2 needs at least 3 control points"},
       {"1 1\n2 2", "1 1\n-2 2", "line 5: \"-2\" is not a whole number"},
       {"1 1\n2 2", "1 1\n999999999999 2", "line 6: expected 1000000000001 knots but found 4"},
       {"0 0 1.0 1", "0 0 1 0.5", "line 7: the knots decrease from 1 to 0.5"},
       {"0 0 1.0 1", "0 1 1 2", "line 7: the knots span [1, 1]"},
       {"2 2\n0 0 1 1", "4 2\n0 0 .5 .5 1 1", "line 6: knot 0.5 is repeated"},
       {"2 2\n0 0 1 1", "3 2\n0 0 0 1 1", "line 6: knot 0 is repeated"},
       {"2 2\n0 0 1 1", "4 2\n0 0 1 1", "line 6: expected 6 knots but found 4"},
       {" 1.5", "", "line 8: expected 4 x coordinates but found 3"},
       {"1.5", "1 5", "line 8: expected 4 x coordinates but found 5"},
       {"1.5", "1,5", "line 8: \"1,5\" has a comma"},
       {"0 2 0 1.5", "0,2,0,1.5", "line 8: \"0,2,0,1.5\" has a comma"},
       {"1.5", "NaN", "line 8: \"NaN\" is not a finite number"},
       {"1.5", "1e999", "line 8: \"1e999\" is not a finite number"},
       {"1.5", "1/0", "line 8: \"1/0\" is not"},
       {"1.5", "1.5e", "line 8: \"1.5e\" is not"},
       {"1.5", "2.-1", "line 8: \"2.-1\" is not"},
       {"1.5", "0x1p0", "line 8: \"0x1p0\" is not"},
       {"1.5", "1.5\x01", "line 8: control character 1"},
       {"1 1 1 1", "1 0 1 1", "line 10: weight 2 is 0"},
       {"1 1 1 1", "1 1 1 -1", "line 10: weight 4 is -1"},
       {"1 1 1 1", "1 1 1 1e-320", "control point 4 is beyond"},
       {"1 1 1 1\nSUBDOMAIN 1\n1\n", "", "line 9: the file is cut off: the weights should follow"},
  };

  PetscFunctionBegin;
  PetscCall(CheckEdits(text, PETSC_STATIC_ARRAY_LENGTH(edits), edits));
  PetscCall(CheckCuts(text, strstr(text, "SUBDOMAIN") - text));
  PetscCall(CheckRefused(SaveText("#\r\n\r\n2\r\n1 x\r\n2 2"), "line 4: \"x\""));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define WRAPPED(type, inside) "<Basis type=\"" type "\">" TRAPEZOID_BASIS inside "</Basis>"

static PetscErrorCode TestGoTools(void)
{
  const char *text    = TRAPEZOID_G2;
  const Edit  edits[] = {
       {"200", "210", "line 1: this GoTools object of class 210 is a trimmed surface"},
       {"200", "260", "line 1: this GoTools object of class 260 is an analytic"},
       {"200", "400", "line 1: this GoTools object of class 400 is no spline"},
       {"\n2 0\n", "\n1 0\n", "line 2: a patch of dimension 2 needs 2 to 3 coordinates, not 1"},
       {"\n2 0\n", "\n2 2\n", "line 2: the rational flag is 2"},
       {"2 0\n2 2", "3 0\n2 2", "line 10: the file is cut off"},
       {"2 2", "2 1", "line 3: degree 0"},
       {"2 2", "999999999999 2", "line 3: the file is cut off, or a count is wrong"},
       {"0 0 1.0 1", "0 0 1 0.5", "line 6: the knots decrease"},
       {"1.5", "1,5", "line 10: \"1,5\" has a comma"},
       {"1.5", "1 5", "line 10: an object should start here"},
  };

  PetscFunctionBegin;
  PetscCall(CheckEdits(text, PETSC_STATIC_ARRAY_LENGTH(edits), edits));
  PetscCall(CheckCuts(text, strlen(text) - 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestOtherFormats(void)
{
  char iges[128];

  PetscFunctionBegin;
  PetscCall(CheckRefused(SaveText("MFEM NURBS mesh v1.0\n\ndimension\n2\n"), "this is an MFEM mesh, which is not read"));
  PetscCall(CheckRefused(SaveText("\xEF\xBB\xBFISO-10303-21;\nHEADER;\n"), "this is a STEP file, which is not read"));
  PetscCall(CheckRefused(SaveText("3D Geometry File Format       70\x01"), "this is a Rhino file, which is not read"));
  for (int k = 0; k < 2; k++) {
    (void)snprintf(iges, sizeof(iges), "%-72s%s\n", "A part", k ? "S      1" : "S0000001");
    PetscCall(CheckRefused(SaveText(iges), "this is an IGES file, which is not read"));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestGismo(void)
{
  static Bytes tall;
  const Edit   edits[] = {
        {"</coefs>", "</coef>", "line 9: the XML is cut off or malformed: Opening and ending tag mismatch"},
        {"<xml>", "<!DOCTYPE xml [<!ENTITY a \"1\">]><xml>", "line 2: document type definitions and entities are not read"},
        {"<xml>", "<!DOCTYPE xml SYSTEM \"file0\"><xml>", "line 2: document type definitions"},
        {"1.5", "&a;", "line 9: the XML is cut off or malformed"},
        {TRAPEZOID_GEOMETRY, "", "line 2: the file holds no <Geometry>"},
        {"<xml>", "<xml><MultiPatch><patches type=\"id_range\">3 5</patches></MultiPatch>",
         "line 2: the <MultiPatch> names the id 3, but no"},
        {"</xml>", "<MultiPatch><patches type=\"id_index\">9 4</patches></MultiPatch></xml>",
         "line 11: the <MultiPatch> names the id 9, but no"},
        {"TensorBSplineBasis2", "TensorBSplineBasis4", "line 4: a basis of type \"TensorBSplineBasis4\""},
        {"TensorBSplineBasis2", "TensorBSplineBasis3", "line 4: expected 3 directions but found 2"},
        {" degree=\"1\"", "", "line 5: <KnotVector> needs an attribute degree"},
        {"degree=\"1\"", "degree=\"2\"", "line 5: degree 2 needs at least 3 control points and 6 knots"},
        {"degree=\"1\"", "degree=\"1\" mode=\"graded\"", "line 5: the only mode"},
        {"degree=\"1\"", "degree=\"1\" mode=\"uniform\" csize=\"1e12\"", "line 5: csize 1000000000000 exceeds"},
        {"0 0 1.0 1", "0 0 1 0.5", "line 6: the knots decrease"},
        {" 1.5", "", "line 8: expected 8 coordinates but found 7"},
        {"1.5", "1 1 1", "line 8: expected 8 coordinates but found 10"},
        {"1.5", "<!--\n\n-->1,5", "line 11: \"1,5\" has a comma"},
        {"1.5", "nan", "line 9: \"nan\" is not a finite number"},
        {"1.5", "1<b/>.5", "line 8: <coefs> must hold numbers and nothing else"},
        {"geoDim=\"2\"", "geoDim=\"4\"", "line 8: a patch of dimension 2 needs 2 to 3 coordinates, not 4"},
        {"geoDim", "format=\"B64Uint16\" geoDim", "line 8: format \"B64Uint16\""},
        {"geoDim", "format=\"B64Float64\" geoDim", "line 8: the base 64 holds a character"},
        {TRAPEZOID_COEFS, "<coefs geoDim=\"2\" format=\"B64Float64\">AAAAAAAA8D8=</coefs>", "expected 8 coordinates but the base 64 holds 1"},
        {TRAPEZOID_COEFS, "", "line 3: <Geometry> must hold one <coefs>, but holds 0"},
        {"</Geometry>", "<transform/></Geometry>", "<transform> is not supported"},
        {TRAPEZOID_BASIS, WRAPPED("TensorNurbsBasis2", "<weights>1 1\n-1 1</weights>"), "line 9: weight 3 is -1"},
        {TRAPEZOID_BASIS, WRAPPED("TensorNurbsBasis2", "<weights>1 1 1</weights>"), "line 8: expected 4 weights but found 3"},
        {TRAPEZOID_BASIS, WRAPPED("THBSplineBasis2", "<weights>1 2 1 1</weights>"), "line 4: this basis has <weights>"},
        {TRAPEZOID_BASIS, WRAPPED("THBSplineBasis3", ""), "a basis of dimension 2 stands inside one of dimension 3"},
        {TRAPEZOID_BASIS, WRAPPED("THBSplineBasis2\" manualLevels=\"true", ""), "line 4: manualLevels"},
        {TRAPEZOID_BASIS, WRAPPED("THBSplineBasis2", "<box level=\"1\">0 0 2</box>"), "line 8: expected 4 corner indices"},
        {TRAPEZOID_BASIS, WRAPPED("THBSplineBasis2", "<box level=\"1\">2 0 1 2</box>"), "line 8: the box runs backwards from 2 to 1"},
        {TRAPEZOID_BASIS, WRAPPED("THBSplineBasis2", "<box level=\"31\">0 0 2 2</box>"), "line 8: level 31 exceeds"},
        {TRAPEZOID_BASIS, WRAPPED("THBSplineBasis2", "<box level=\"1\">0 0 2 2</box>"), "the boxes give 9 functions, but there are 4"},
        {TRAPEZOID_BASIS, WRAPPED("THBSplineBasis2", "<box level=\"30\">0 0 2 2</box>"), "a geometry refined to level 30 exceeds"},
  };
  Nurbs *nurbs;

  PetscFunctionBegin;
  PetscCall(CheckEdits(TRAPEZOID_XML, PETSC_STATIC_ARRAY_LENGTH(edits), edits));
  PetscCall(CheckCuts(TRAPEZOID_XML, strlen(TRAPEZOID_XML) - 1));
  PetscCall(CheckRefused(SaveText("<svg/>"), "line 1: the root element is <svg>"));
  CheckFails(ReadOnePatch(SaveText("<xml>" TRAPEZOID_BASIS "</xml>"), 0, &nurbs), "a basis but no geometry");
  CheckFails(ReadOnePatch(SaveText(TRAPEZOID_XML), 1, &nurbs), "no number 1 among its geometries");
  for (int line = 1; line < 70000; line++) Print(&tall, "\n");
  Print(&tall, "<xml/>");
  PetscCall(CheckRefused(Save(&tall), "line 70000:"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestPetIGA(void)
{
  const struct {
    size_t      at;
    uint32_t    value;
    const char *message;
  } edits[] = {
      {0, 1211214, "byte 0: this is a PETSc vector"},
      {0, 1211216, "byte 0: the class id is 1211216, but must be 1211299"},
      {4, 5, "byte 4: the contents field"},
      {8, 4, "byte 8: the dimension is 4"},
      {12, 0, "byte 12: degree 0"},
      {16, 0xFFFFFFFF, "byte 16: the number of knots is -1"},
      {16, 0x7FFFFFFF, "byte 20: the file is cut off or a count is wrong"},
      {20, 0x40000000, "byte 20: the knots decrease from 2 to 0"},
      {108, 1, "byte 108: the number of coordinates is 1"},
      {116, 24, "byte 116: the knots call for 18 values"},
      {120, 0x7FF80000, "byte 120: nan is not a finite number"},
      {136, 0xBFF00000, "byte 136: weight 1 is -1"},
      {264, 1211299, "byte 264: a second patch"},
      {264, 0, "byte 264: 4 surplus bytes"},
  };
  Bytes *bytes;

  PetscFunctionBegin;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(edits); k++) {
    bytes             = AsPetIGA(Annulus(), USUAL_SIZES, 1);
    const size_t size = bytes->size;

    bytes->size = edits[k].at;
    PutInteger(bytes, 4, edits[k].value);
    PetscCall(CheckRefused(SaveBytes(bytes->data, PetscMax(size, bytes->size)), edits[k].message));
  }
  bytes = AsPetIGA(Annulus(), USUAL_SIZES, 1);
  PetscCall(CheckCuts(bytes->data, bytes->size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(void)
{
  PetscFunctionBegin;
  PetscCall(CheckRefused("absent", "Cannot open \"absent\""));
  PetscCall(CheckRefused(".", "Cannot read \".\""));
  PetscCall(CheckRefused(SaveText("# nothing\n"), "the file is empty"));
  PetscCall(CheckRefused(SaveText("\x1f\x8b\x08"), "compressed"));
  PetscCall(CheckRefused(SaveText("MATLAB 5.0 MAT-file"), "nrbexport"));
  PetscCall(TestGeoPDEs());
  PetscCall(TestPetIGA());
  PetscCall(TestGoTools());
  PetscCall(TestOtherFormats());
  PetscCall(HAVE_XML ? TestGismo() : CheckRefused(SaveText(TRAPEZOID_XML), "built without libxml2"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Test)
