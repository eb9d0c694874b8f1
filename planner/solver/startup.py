"""Import Pyomo without the parts of SciPy that it loads and the planner never uses."""

import sys
from importlib import import_module
from types import ModuleType

_UNUSED = ("scipy.stats", "scipy.integrate", "scipy.spatial")


def import_pyomo() -> None:
    """Call this before Pyomo's first import, where a second matters.

    `pyomo.common.dependencies` imports those three only so that they are there if wanted, which takes as long as
    planning 25 sites does. Empty modules stand in for them meanwhile. SciPy loads the real ones on first use.
    Likewise `scipy.sparse` copies all of NumPy's names, and so would load its Fortran compiler.
    """
    if "pyomo" in sys.modules:
        return
    import_module("scipy")
    names = vars(import_module("numpy"))
    names.setdefault("f2py", None)
    absent = [name for name in _UNUSED if name not in sys.modules]
    sys.modules.update({name: ModuleType(name) for name in absent})
    try:
        import_module("pyomo.common.dependencies")
    finally:
        for name in absent:
            del sys.modules[name]
        if names["f2py"] is None:
            del names["f2py"]
