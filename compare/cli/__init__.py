"""The `qcars-bench` command. Slow libraries are imported only by the commands that use them."""

import os

# A run has one thread, and NumPy starts sooner without its pool.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
