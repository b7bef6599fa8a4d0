import os
import sys
from contextlib import suppress

# Jupyter names its own backend in the environment, and Matplotlib will not start in a Python that
# lacks it. Figures are saved without any backend, so one that is unknown is passed over.
_backend = os.environ.pop("MPLBACKEND", None)
if _backend is not None:
    _started = "matplotlib" in sys.modules
    import matplotlib

    os.environ["MPLBACKEND"] = _backend
    with suppress(ValueError):
        if _backend and not _started:
            matplotlib.rcParams["backend"] = _backend
