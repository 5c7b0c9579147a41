"""Says the library's errors in Python's words: its exceptions, and the arguments and functions of this module."""
from __future__ import annotations

import re

# By PETSc's error code. Any other is a RuntimeError.
KINDS: dict[int, type[Exception]] = {
    55: MemoryError, 84: OverflowError,
    **dict.fromkeys((56, 57), NotImplementedError),
    **dict.fromkeys((60, 61, 62, 63, 73, 75, 79, 80, 85, 95), ValueError),
    **dict.fromkeys((65, 66, 67), OSError),
}

# The first pattern that fits a word replaces it.
NAMES = {
    r"-dm_thb_dirichlet none": "dirichlet=[]",
    r"-(?:dm_thb_)?(interfaces|basis|equation) (file|detect|none|thb|hb|elasticity)": r'\1="\2"',
    r"-dm_thb_(?:geometry|load)_index": "`index`",
    r"-dm_thb_knots_[xyz]": "`knots`",
    r"-(?:dm_thb_)?(basis|boxes|cells|degree|dirichlet|dof|geometry|interfaces|load|periodic|plane_stress|rational)": r"`\1`",
    r"-dm_thb_dim": "the list in `cells` or `knots`",
    r"-dm_refine": "`refinements`",
    r"DMTHBSetLevelSet\(\)(?:, or with -trim)?|-trim": "`level_set`",
    r"DMTHB_(DOMAIN|NEUMANN_SIDES)": r"bpxthb.\1",
    r"DMTHBSet(?:Residual|Jacobian|FormPoints)\(\)": "set_form()",
    r"DMTHBWrite(?:VTK|SVG|Series)\(\)": "draw()",
    r"DMCreateLocalVector\(\)": "create_field()",
    r"PCBPXTHBSetDM\(\)": "set_space()",
    r"PCBPXTHBSetRowFunctions(?:InPatches)?\(\)": "set_row_functions()",
    **{rf"(?:DMTHB|PCBPXTHB){name.title().replace('_', '')}\(\)": f"{name}()" for name in (
        "coarsen", "compute_errors", "compute_reactions", "estimate", "fix_component", "integrate_on_cells", "mark", "refine",
        "set_hierarchy", "set_state_size", "transfer", "update_state")},
}


def kind_of(code: int, message: str) -> type[Exception]:
    if KINDS.get(code) is OSError and "No such file" in message:
        return FileNotFoundError
    return KINDS.get(code, RuntimeError)


def translate(message: str) -> str:
    for pattern, name in NAMES.items():
        message = re.sub(rf"(?<![^ ])(?:{pattern})(?![\w/]|\.\w)", name, message)
    return message
