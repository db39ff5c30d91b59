"""Shared by the plans and the project's own tests. The rig's plugin comes with the package."""

import os

# As in the rig command: BLAS's idle threads would spin on the other workers' cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
