"""Imports matplotlib, whatever backend the environment names.

A notebook exports its own, which a command in another virtual environment lacks. Matplotlib would
then refuse to load, although we only write files.
"""

import os
import sys
from contextlib import suppress

if "matplotlib" not in sys.modules and (_backend := os.environ.pop("MPLBACKEND", "")):
    try:
        import matplotlib
    finally:
        os.environ["MPLBACKEND"] = _backend
    # The caller's own plots still get it.
    with suppress(ValueError):
        matplotlib.rcParams["backend"] = _backend
