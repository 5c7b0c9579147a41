"""The problems of the benchmark, and the solvers with their settings."""
from pathlib import Path
from typing import NamedTuple

GEOMETRY = Path(__file__).resolve().parents[2] / "tutorials" / "geometry"


class Case(NamedTuple):
    mesh: str
    dim: int
    degree: int
    levels: int
    cells: int = 0  # on level 0, if not the model's
    operator: str = ""  # options that replace Poisson's equation on the annulus

    def options(self) -> list[str]:
        geometry = GEOMETRY / ("annulus.txt" if self.dim == 2 else "thick-annulus.txt")
        cells = ["-dm_thb_cells", str(self.cells)] if self.cells else []
        domain = [] if "-thickness" in self.operator else ["-dm_thb_geometry", str(geometry)]
        return ["-mesh", self.mesh, "-levels", str(self.levels), "-dm_thb_degree", str(self.degree), *domain, *cells,
                *self.operator.split()]


PLATE = "-dm_thb_dim 3 -thickness 0.01 -dm_thb_dirichlet 1,2,3,4"

CASES = {
    "A": Case("corner", 2, 2, 10),
    "B": Case("corner", 2, 3, 10),
    "C": Case("corner", 2, 4, 10),
    "D": Case("front", 2, 3, 12),
    "E": Case("corner", 3, 2, 7),
    "F": Case("corner", 3, 3, 7),
    "G": Case("corner", 3, 4, 6),
    "H": Case("front", 2, 3, 4, 512),
    "I": Case("corner", 2, 6, 9),
    "J": Case("front", 2, 6, 10),
    "K": Case("corner", 2, 8, 8),
    "L": Case("front", 2, 2, 9, operator="-biharmonic"),
    "M": Case("front", 2, 3, 9, operator="-biharmonic"),
    "N": Case("front", 2, 4, 9, operator="-biharmonic"),
    "O": Case("front", 2, 3, 9, operator="-dm_thb_dof 2 -elasticity 0.49"),
    "P": Case("front", 2, 3, 9, operator="-dm_thb_dof 2 -elasticity 0.499"),
    "Q": Case("front", 3, 2, 4, operator=PLATE),
    "R": Case("front", 2, 5, 9),
    "T": Case("corner", 2, 7, 8),
    "U": Case("front", 2, 7, 8),
    "S": Case("corner", 2, 2, 6),  # too small to time; for trying the benchmark itself
}

OURS = {
    "bpx": "-pc_type bpxthb",
    "fast": "-pc_type bpxthb -pc_bpxthb_preset fast",
}

STEP = "-mg_levels_ksp_type richardson -mg_levels_ksp_max_it 1"
GAMG = "-pc_type gamg -pc_gamg_aggressive_coarsening 0 -pc_gamg_esteig_ksp_max_it 4"
ML = "-pc_type ml -pc_ml_Threshold 0.02"
BOOMERAMG = "-pc_type hypre " + " ".join(f"-pc_hypre_boomeramg_{option}" for option in (
    "coarsen_type HMIS", "interp_type ext+i", "P_max 4", "agg_nl 1", "no_CF", "strong_threshold 0.5"))


def rivals(case: Case, ranks: int) -> dict[str, str]:
    """Each rival with its settings, after a slash if it has several. The likely winners come first, so that the others are cut off."""
    def icc(prefix: str) -> str:
        return f"-{prefix}pc_type icc" if ranks == 1 else f"-{prefix}pc_type bjacobi -{prefix}sub_pc_type icc"

    cholmod = "-pc_type cholesky -pc_factor_mat_solver_type cholmod"
    chosen = {
        "ML/ICC": f"{ML} {STEP} {icc('mg_levels_')}",
        "ICC": icc(""),
        "ML/SOR": f"{ML} {STEP} -mg_levels_pc_type sor",
        "GAMG/ICC": f"{GAMG} {STEP} {icc('mg_levels_')}",
        "GAMG/SOR": f"{GAMG} {STEP} -mg_levels_pc_type sor",
        "BoomerAMG": BOOMERAMG,
        "CHOLMOD": cholmod if ranks == 1 else "-pc_type redundant " + cholmod.replace("-pc", "-redundant_pc"),
        "Jacobi": "-pc_type jacobi",
    }
    if case.operator or case.degree > 6:
        return {"CHOLMOD": chosen["CHOLMOD"], **chosen}
    if case.dim == 3:
        del chosen["CHOLMOD"]  # its factor would not fit in memory
        return {"ICC": chosen["ICC"], **chosen}
    return chosen
