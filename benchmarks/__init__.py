"""Speed beside the peers, and size and coverage by simulation."""

import os

# One BLAS thread, for us and for the peers, so that CPU times are comparable.
for _name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(_name, "1")
