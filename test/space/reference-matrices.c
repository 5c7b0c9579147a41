/* The model meshes of the program, against the figures of an independent NumPy model. The counts, traces and norms of the
   `third` meshes also agree with GeoPDEs. The energy is b . u for f = 1. */
/* ranks: 1 2 3 5 */
#include "support/models.h"

typedef struct {
  Model     model;
  PetscBool annulus;
  PetscInt  cells, functions, unknowns;
  PetscReal trace, frobenius, energy;
} Reference;

static const Reference REFERENCES[] = {
    {{MESH_THIRD, 2, 2, 5, "t", 2, "thb"}, PETSC_FALSE, 2583, 2623, 2483, 2693.7388889, 57.029542258, 0.035143001361},
    {{MESH_THIRD, 2, 2, 5, "t", 3, "thb"}, PETSC_FALSE, 2436, 2476, 2342, 2560.4003309, 55.78931326, 0.03514297123},
    {{MESH_THIRD, 2, 2, 5, "t", 4, "thb"}, PETSC_FALSE, 2397, 2437, 2305, 2533.3919963, 55.707295619, 0.035142969568},
    {{MESH_THIRD, 2, 2, 5, "h", 2, "thb"}, PETSC_FALSE, 2787, 2827, 2679, 2906.3722222, 59.238461836, 0.035143095619},
    {{MESH_THIRD, 2, 2, 5, "h", 3, "thb"}, PETSC_FALSE, 2508, 2548, 2410, 2633.7169976, 56.585038989, 0.035143001326},
    {{MESH_THIRD, 2, 2, 5, "h", 4, "thb"}, PETSC_FALSE, 2424, 2464, 2330, 2560.1503297, 55.994660865, 0.035142999158},
    {{MESH_THIRD, 2, 3, 5, "t", 2, "thb"}, PETSC_FALSE, 2748, 2811, 2661, 1674.2597514, 36.855248103, 0.035144196345},
    {{MESH_THIRD, 2, 3, 5, "t", 3, "thb"}, PETSC_FALSE, 2508, 2571, 2429, 1549.7001595, 35.598571639, 0.035144196036},
    {{MESH_THIRD, 2, 3, 5, "t", 4, "thb"}, PETSC_FALSE, 2424, 2487, 2349, 1512.9689542, 35.326890935, 0.035144196032},
    {{MESH_THIRD, 2, 3, 5, "h", 2, "thb"}, PETSC_FALSE, 3090, 3207, 3027, 1914.480441, 39.470486165, 0.035144250161},
    {{MESH_THIRD, 2, 3, 5, "h", 3, "thb"}, PETSC_FALSE, 2592, 2655, 2509, 1599.7357349, 36.165667504, 0.035144196345},
    {{MESH_THIRD, 2, 3, 5, "h", 4, "thb"}, PETSC_FALSE, 2457, 2520, 2380, 1532.234361, 35.549661052, 0.03514419634},
    {{MESH_CORNER, 2, 2, 6, "none", 0, "thb"}, PETSC_TRUE, 1480, 1504, 1398, 1725.0417001, 51.592780187, 0.1438738747},
    {{MESH_CORNER, 2, 3, 6, "none", 0, "thb"}, PETSC_TRUE, 1765, 1816, 1688, 1192.69788, 35.116028756, 0.1440001424},
    {{MESH_CORNER, 3, 2, 4, "none", 0, "thb"}, PETSC_TRUE, 2274, 2492, 1764, 89.705161919, 3.862417385, 0.067274891623},
    {{MESH_FRONT, 2, 3, 6, "t", 2, "thb"}, PETSC_TRUE, 3925, 3212, 3100, 2341.9668675, 55.287010222, 0.14400264776},
    {{MESH_FRONT, 3, 2, 3, "t", 2, "thb"}, PETSC_TRUE, 6147, 5651, 4401, 265.89442756, 5.6289770664, 0.067439134784},
    {{MESH_CORNER, 2, 2, 6, "none", 0, "hb"}, PETSC_TRUE, 1480, 1504, 1398, 1754.861119, 53.253770146, 0.1438738747},
    {{MESH_CORNER, 2, 3, 6, "none", 0, "hb"}, PETSC_TRUE, 1765, 1816, 1688, 1234.902829, 37.039485543, 0.1440001424},
    {{MESH_CORNER, 3, 2, 4, "none", 0, "hb"}, PETSC_TRUE, 2274, 2492, 1764, 95.061227762, 4.1772233132, 0.067274891623},
    {{MESH_FRONT, 2, 3, 6, "t", 2, "hb"}, PETSC_TRUE, 3925, 3212, 3100, 2669.1836122, 65.981849923, 0.14400264776},
    {{MESH_FRONT, 3, 2, 3, "t", 2, "hb"}, PETSC_TRUE, 6147, 5651, 4401, 291.74232504, 6.4195450529, 0.067439134784},
};

static PetscErrorCode CheckReference(const Reference *expected)
{
  char      geometry[PETSC_MAX_PATH_LEN];
  PetscInt  cells, functions, unknowns;
  PetscReal trace, frobenius, energy;
  DM        dm;
  Mat       A;

  PetscFunctionBegin;
  PetscCall(PetscSNPrintf(geometry, sizeof(geometry), "%s/tutorials/geometry/%sannulus.txt", getenv("ROOT"),
                          expected->model.dim == 3 ? "thick-" : ""));
  PetscCall(CreateModel(&expected->model, expected->annulus ? geometry : NULL, &dm));
  PetscCall(DMTHBGetNumCells(dm, NULL, &cells));
  PetscCall(DMTHBGetNumFunctions(dm, NULL, &functions));
  PetscCall(DMTHBGetNumUnknowns(dm, NULL, &unknowns));
  Check(cells == expected->cells && functions == expected->functions && unknowns == expected->unknowns,
        "Row %d has %d cells, %d functions and %d unknowns", (int)(expected - REFERENCES), (int)cells, (int)functions, (int)unknowns);
  PetscCall(CreateStiffness(dm, &A));
  PetscCall(MatGetTrace(A, &trace));
  PetscCall(MatNorm(A, NORM_FROBENIUS, &frobenius));
  PetscCall(SolveForEnergy(dm, A, 200, &energy));
  PetscCall(MatDestroy(&A));
  CheckClose(trace, expected->trace, 1e-9);
  CheckClose(frobenius, expected->frobenius, 1e-9);
  CheckClose(energy / expected->energy, 1, 1e-7);
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(void)
{
  PetscFunctionBegin;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(REFERENCES); k++) PetscCall(CheckReference(&REFERENCES[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Test)
