"""Adaptive isogeometric analysis with (truncated) hierarchical B-splines and their BPX preconditioner, for NumPy, SciPy and petsc4py.

A space is a PETSc.DM, and a field on it, such as a solution, is a local PETSc.Vec. All ranks of a space call each function together.
Importing this module registers the PC type "bpxthb" and the DM type "thb". To have PETSc read the command line, call
petsc4py.init(sys.argv) first.
"""
from ._adapt import coarsen, estimate, mark, refine, transfer
from ._callbacks import DOMAIN, NEUMANN_SIDES, FieldValues, Points
from ._fields import Probe, compute_errors, compute_reactions, create_field, evaluate, get_unknowns, integrate, integrate_on_cells
from ._files import draw, load_field, save
from ._forms import set_form, set_state_size, update_state, use_form
from ._library import CONFIGURATION, Error
from ._preconditioner import create_matrix, preconditioner, set_hierarchy, set_row_functions, set_space, to_scipy
from ._problem import fix_component, set_coefficients, set_point_loads
from ._solve import assemble, solve
from ._space import Patch, count_unknowns, create_space, space_of

__version__: str = CONFIGURATION["version"]
__all__ = ["DOMAIN", "NEUMANN_SIDES", "Error", "FieldValues", "Patch", "Points", "Probe", "assemble", "coarsen", "compute_errors",
           "compute_reactions", "count_unknowns", "create_field", "create_matrix", "create_space", "draw", "estimate", "evaluate",
           "fix_component", "get_unknowns", "integrate", "integrate_on_cells", "load_field", "mark", "preconditioner", "refine", "save",
           "set_coefficients", "set_form", "set_hierarchy", "set_point_loads", "set_row_functions", "set_space", "set_state_size", "solve",
           "space_of", "to_scipy", "transfer", "update_state", "use_form"]
