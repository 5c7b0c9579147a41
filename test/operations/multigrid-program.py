"""The program hands its DM to PCMG, whose iterations then do not grow with the levels."""
from support.program import reports

for options in "-dm_thb_cells 4 -dm_refine", "-mesh corner -pc_mg_galerkin -levels":
    few, many = (reports(f"-pc_type mg {options} {n}")[0]["iterations"] for n in (2, 5))
    assert many <= few + 3, f"{options}: {few} iterations become {many}"
