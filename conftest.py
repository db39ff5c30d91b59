"""Settings for the project's own tests. The plans need none: the plugin comes with the package."""

import os

from hypothesis import settings

# As in the rig command: BLAS's idle threads would spin on the other workers' cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# The same examples on every machine, and no verdict that depends on how busy it is.
settings.register_profile(
    "railrig", derandomize=True, deadline=None, database=None, max_examples=40
)
settings.load_profile("railrig")
