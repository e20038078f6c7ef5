"""The test problems' programs, able to use a surrogate."""

from pisa_models.search.guidable import guidable
from pisa_variators import catalog

PROGRAMS = {name: guidable(module) for name, module in catalog.PROGRAMS.items()}
ZDT, DTLZ = PROGRAMS["zdt"], PROGRAMS["dtlz"]
