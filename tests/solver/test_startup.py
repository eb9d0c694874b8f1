import subprocess
import sys

SCRIPT = """
import sys
from planner.solver.startup import import_pyomo
import_pyomo()
import pyomo.core
assert "scipy.stats" not in sys.modules
from pyomo.common.dependencies import scipy
assert scipy.stats.norm.cdf(0) == 0.5
import numpy
assert numpy.f2py.get_include()
"""


def test_scipy_is_whole_after_pyomo_was_imported_without_most_of_it():
    subprocess.run([sys.executable, "-c", SCRIPT], check=True)
