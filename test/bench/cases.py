"""The problems of the benchmark, in groups, and the rivals that are in contention on each."""
from typing import NamedTuple

from meshes import Adaptive, Mesh, Model, Strip


class Case(NamedTuple):
    description: str
    mesh: Mesh
    rivals: str  # names from solvers.py, the quickest first; `--search` finds them
    operator: str = ""  # options that replace Poisson's equation with f = 1
    parallel_rivals: str = ""  # those on several ranks, if they are others


def geometry(name: str) -> str:
    return f"-dm_thb_geometry tutorials/geometry/{name}.txt"


ANNULUS = geometry("annulus")
THICK = geometry("thick-annulus")
MIXED = "-dm_thb_dirichlet 1,3"
LINES = "-source '1/(0.0001+abs(sin(5*x)*sin(5*y)))^0.5'"  # nearly singular along a grid of lines
PLATE = "-dm_thb_dim 3 -thickness 0.01 -dm_thb_dirichlet 1,2,3,4"

RING = Adaptive(f"{ANNULUS} {LINES}", 150000)
ML = "ML/ICC/0.02"
MULTIGRIDS = "ML/damped/0.02 BoomerAMG/l1"

ADAPTIVE = {
    "l-shape": Case("curved L shape, degree 3", Adaptive("-problem curved-l -dm_thb_degree 3", 100000), ML, "", MULTIGRIDS),
    "ring": Case("ring with bands, degree 2", RING, f"{ML} ML/ICC/0.05", "", MULTIGRIDS),
    "pipe": Case("3D pipe, degree 2", Adaptive(f"{THICK} {MIXED}", 100000), "ICC ML/ICC/0", "", "ICC ML/damped/0.02"),
    "patches": Case("L of 3 patches, degree 3", Adaptive(f"{geometry('l-shape')} -dm_thb_degree 3", 80000), ML, "", MULTIGRIDS),
    "edges": Case("notched cube of 7 patches, degree 2", Adaptive(geometry("fichera"), 40000), "ICC ML/ICC/0", "", "ICC ML/damped/0.02"),
    "elastic-3d": Case("elastic 3D pipe, degree 2", Adaptive(f"{THICK} {MIXED} -equation elasticity -source 1,1,1", 70000), f"ICC {ML}",
                       "-elasticity 0.3", "ICC ML/damped/0.02"),
    "elastic-2d": Case("elastic ring with bands, degree 3", Adaptive(f"{ANNULUS} -dm_thb_degree 3 {LINES}", 30000), f"{ML} CHOLMOD",
                       "-dm_thb_dof 2 -elasticity 0.3", MULTIGRIDS),
    "quartic": Case("holed plate with bands, degree 4", Adaptive(f"{geometry('plate-with-hole')} -dm_thb_degree 4 {LINES}", 50000),
                    f"{ML} ML/damped/0.02", "", MULTIGRIDS),
    "cubic-3d": Case("3D pipe, degree 3", Adaptive(f"{THICK} -dm_thb_degree 3 {MIXED}", 25000), "ICC"),
    "hb": Case("ring with bands, HB basis, degree 3", Adaptive(f"{ANNULUS} -dm_thb_degree 3 -dm_thb_basis hb {LINES}", 50000),
               "CHOLMOD Jacobi SOR"),
    "renumbered": Case("the ring, numbered otherwise", RING, ML, "-renumber", MULTIGRIDS),
    "reaction": Case("the ring, with reaction 1e5", RING, "ICC", "-reaction 1e5"),
    "mass": Case("the ring's mass matrix", RING, "ICC", "-mass"),
}


def enlarged(name: str, unknowns: int = 640000) -> Case:
    """An adaptive case with at least 10,000 unknowns for each of 64 ranks."""
    mesh = ADAPTIVE[name].mesh
    assert isinstance(mesh, Adaptive)
    return ADAPTIVE[name]._replace(mesh=Adaptive(mesh.problem, unknowns))


LARGE = {
    "large-l-shape": enlarged("l-shape"),
    "large-ring": enlarged("ring", 1000000),
    **{f"large-{name}": enlarged(name) for name in ("pipe", "patches", "edges", "elastic-3d")},
}


def model(name: str, dim: int, degree: int, levels: int, rivals: str, operator: str = "", what: str = "") -> Case:
    mesh = Model(f"{ANNULUS if dim == 2 else THICK} -mesh {name} -dm_thb_degree {degree}", levels)
    return Case(f"`{name}`, {dim}D, degree {degree}" + (f", {what}" if what else ""), mesh, rivals, operator)


MODELS = {
    "corner-2": model("corner", 2, 2, 10, ML),
    "corner-3": model("corner", 2, 3, 10, ML),
    "corner-4": model("corner", 2, 4, 10, ML),
    "front-3": model("front", 2, 3, 12, ML),
    "corner-3d-2": model("corner", 3, 2, 7, "ICC"),
    "corner-3d-3": model("corner", 3, 3, 7, "ICC"),
    "corner-3d-4": model("corner", 3, 4, 6, "ICC"),
    "fine-front": Case("`front` on 512 × 512 cells, degree 3", Model(f"{ANNULUS} -mesh front -dm_thb_degree 3 -dm_thb_cells 512", 4), ML),
}

HARD = {
    "front-5": model("front", 2, 5, 9, "ICC"),
    "corner-6": model("corner", 2, 6, 9, ML),
    "front-6": model("front", 2, 6, 10, "ICC"),
    "corner-7": model("corner", 2, 7, 8, "CHOLMOD"),
    "front-7": model("front", 2, 7, 8, "CHOLMOD"),
    "corner-8": model("corner", 2, 8, 8, "CHOLMOD"),
    **{f"biharmonic-{p}": model("front", 2, p, 9, "CHOLMOD", "-biharmonic", "biharmonic") for p in (2, 3, 4)},
    **{f"rubber-{nu}": model("front", 2, 3, 9, "CHOLMOD", f"-dm_thb_dof 2 -elasticity {nu}", f"ν = {nu}") for nu in (0.49, 0.499)},
    "thin-plate": Case("`front`, thickness 0.01, degree 2", Model(f"{PLATE} -mesh front", 4), "CHOLMOD"),
}

# Each domain of several patches follows the one that it is compared with.
PATCHES = {
    "cube": Case("one patch, 3D, degree 2", Model(f"{THICK} -mesh uniform -dm_thb_cells 6", 4), ""),
    "fichera": Case("Fichera's corner, 7 patches", Model(f"{geometry('fichera')} -mesh uniform -dm_thb_cells 3", 4), ""),
    "strip-1": Case("one patch, 2D, degree 3", Strip(1, 1, "-dm_thb_degree 3 -dm_thb_cells 12,28 -dm_refine 4"), ""),
    "strip-21": Case("21 patches", Strip(3, 7, "-dm_thb_degree 3 -dm_thb_cells 4 -dm_refine 4"), ""),
    "strip-250": Case("250 patches, degree 2", Strip(10, 25, "-dm_thb_cells 2 -dm_refine 2"), ""),
    "strip-1000": Case("1,000 patches, degree 2", Strip(20, 50, "-dm_thb_cells 2 -dm_refine 2"), ""),
}
COMPARED = {"fichera": "cube", "strip-21": "strip-1", "strip-1000": "strip-250"}


def assembly(name: str, dim: int, degree: int, levels: int) -> Case:
    return model(name, dim, degree, levels, "", f"-dm_thb_dof {dim} -elasticity 0.3 -assembly_only")


ASSEMBLY = {
    **{f"assembly-2d-{p}": assembly("corner", 2, p, 9) for p in (2, 3, 4)},
    **{f"assembly-3d-{p}": assembly("corner", 3, p, levels) for p, levels in ((2, 6), (3, 5), (4, 4))},
    "assembly-ring": Case("ring with bands, degree 3", ADAPTIVE["elastic-2d"].mesh, "", "-dm_thb_dof 2 -elasticity 0.3 -assembly_only"),
    "assembly-pipe": Case("3D pipe, degree 2", ADAPTIVE["elastic-3d"].mesh, "", "-elasticity 0.3 -assembly_only"),
}


def trimmed(name: str, description: str, level_set: str, space: str, rivals: str) -> dict[str, Case]:
    """A part with free holes that is held on one side, and then its mesh without the holes, which is only assembled."""
    mesh = Adaptive(f"-trim '{level_set}' {space} -dm_thb_dirichlet 1", 100000)
    return {name: Case(description, mesh, rivals, f"-trim '{level_set}'"),
            f"{name}-uncut": Case(description, mesh, "", "-trim -1 -assembly_only")}


DISCS = "max(0.2-hypot(x-0.62,y-0.55),0.12-hypot(x-0.25,y-0.28),0.09-hypot(x-0.27,y-0.76))"
BALL_AND_BORE = "max(0.25-hypot(hypot(x-0.62,y-0.55),z-0.48),0.12-hypot(x-0.22,y-0.26))"
TRIMMED = {
    **trimmed("holes", "square with three holes, degree 3", DISCS, "-dm_thb_degree 3", f"CHOLMOD {ML}"),
    **trimmed("cavity", "cube with a cavity and a bore, degree 2", BALL_AND_BORE, "-dm_thb_dim 3", "ICC"),
}

GROUPS = {"adaptive": ADAPTIVE, "models": MODELS, "hard": HARD, "trimmed": TRIMMED, "domains": PATCHES, "assembly": ASSEMBLY,
          "large": LARGE}
CASES = {name: case for group in GROUPS.values() for name, case in group.items()}
