"""Property tests are seeded and quick, and every process keeps to one thread."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import commands  # noqa: E402, F401  (notes the environment before any test starts MPI)
from hypothesis import Phase, settings  # noqa: E402

PHASES = [Phase.explicit, Phase.generate]  # shrinking a failure can take minutes
settings.register_profile("quick", derandomize=True, deadline=None, max_examples=40, phases=PHASES)
settings.load_profile("quick")
