"""Our presets and the rivals, each with the options of its settings."""

OURS = {
    "fast": "-pc_type bpxthb -pc_bpxthb_preset fast",
    "bpx": "-pc_type bpxthb",
}

CHOLMOD = "-pc_type cholesky -pc_factor_mat_solver_type cholmod"
ONE_STEP = "-mg_levels_ksp_type richardson -mg_levels_ksp_max_it 1"


def icc(prefix: str, ranks: int, factor: str = "") -> str:
    """Incomplete Cholesky, on several ranks inside block Jacobi. `factor` is one option of the factorisation, with its value.
    PETSc's bound for a zero pivot is absolute, and would condemn the small rows of a trimmed domain."""
    outer, inner = ("", prefix) if ranks == 1 else (f"-{prefix}pc_type bjacobi ", prefix + "sub_")
    return f"{outer}-{inner}pc_type icc -{inner}pc_factor_zeropivot 1e-300" + (f" -{inner}pc_factor_{factor}" if factor else "")


def boomeramg(*more: str) -> str:
    options = ("coarsen_type HMIS", "interp_type ext+i", "P_max 4", "no_CF", *more)
    return "-pc_type hypre " + " ".join(f"-pc_hypre_boomeramg_{option}" for option in options)


def rivals(ranks: int) -> dict[str, str]:
    """A name is the rival, and after a slash its settings: for ML and GAMG the smoother and the threshold."""
    smoothers = {"ICC": f"{ONE_STEP} {icc('mg_levels_', ranks)}", "SOR": f"{ONE_STEP} -mg_levels_pc_type sor"}
    # Across the cuts between ranks, a whole step of block Jacobi can overshoot, which makes the cycle indefinite.
    smoothers["damped"] = f"{smoothers['ICC']} -mg_levels_ksp_richardson_scale 0.7"
    settings = {
        "ICC": icc("", ranks),
        "ICC/RCM": icc("", ranks, "mat_ordering_type rcm"),
        "ICC/fill": icc("", ranks, "levels 1"),
        "ICC/scaled": f"{icc('', ranks)} -ksp_diagonal_scale -ksp_diagonal_scale_fix",
        "CHOLMOD": CHOLMOD if ranks == 1 else "-pc_type redundant " + CHOLMOD.replace("-pc", "-redundant_pc"),
        "Jacobi": "-pc_type jacobi",
        "SOR": "-pc_type sor",
        "BoomerAMG": boomeramg("agg_nl 1", "strong_threshold 0.5"),
        "BoomerAMG/l1": boomeramg("agg_nl 1", "strong_threshold 0.5", "relax_type_all l1scaled-SOR/Jacobi"),
        "BoomerAMG/plain": boomeramg("strong_threshold 0.25"),
    }
    for name, smoother in smoothers.items():
        for threshold in ("0", "0.02", "0.05"):
            settings[f"ML/{name}/{threshold}"] = f"-pc_type ml -pc_ml_Threshold {threshold} {smoother}"
        settings[f"GAMG/{name}"] = f"-pc_type gamg -pc_gamg_aggressive_coarsening 0 -pc_gamg_esteig_ksp_max_it 4 {smoother}"
    return settings
