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

    def options(self) -> list[str]:
        geometry = GEOMETRY / ("annulus.txt" if self.dim == 2 else "thick-annulus.txt")
        cells = ["-dm_thb_cells", str(self.cells)] if self.cells else []
        return ["-mesh", self.mesh, "-levels", str(self.levels), "-dm_thb_degree", str(self.degree),
                "-dm_thb_geometry", str(geometry), *cells]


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
    "S": Case("corner", 2, 2, 6),  # too small to time; for trying the benchmark itself
}

OURS = {
    "bpx": "-pc_type bpxthb",
    "fast": "-pc_type bpxthb -pc_bpxthb_preset fast",
}

SOR = "-mg_levels_ksp_type richardson -mg_levels_ksp_max_it 1 -mg_levels_pc_type sor"
BOOMERAMG = "-pc_hypre_boomeramg_"

# The likely winners come first, so that the others are cut off early.
RIVALS = {
    "GAMG": f"-pc_type gamg {SOR}",
    "ICC": "-pc_type bjacobi -sub_pc_type icc",
    "ML": f"-pc_type ml {SOR}",
    "BoomerAMG": f"-pc_type hypre {BOOMERAMG}coarsen_type HMIS {BOOMERAMG}interp_type ext+i {BOOMERAMG}P_max 4",
    "CHOLMOD": "-pc_type redundant -redundant_pc_type cholesky -redundant_pc_factor_mat_solver_type cholmod",
    "Jacobi": "-pc_type jacobi",
}


def rivals(case: Case, ranks: int) -> dict[str, str]:
    """The rivals in the order in which to try them."""
    chosen = dict(RIVALS)
    if ranks == 1:
        chosen["ICC"] = "-pc_type icc"
        chosen["CHOLMOD"] = "-pc_type cholesky -pc_factor_mat_solver_type cholmod"
    if case.dim == 3:
        del chosen["CHOLMOD"]  # its factor would not fit in memory
        chosen = {"ICC": chosen["ICC"], **chosen}
    return chosen
