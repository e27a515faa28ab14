"""The ways in: the `skewline` command, Prefect flows and the schedule."""

import os

# Set here because they must precede the first import of Prefect and of NumPy.
os.environ.setdefault("DO_NOT_TRACK", "1")
os.environ.setdefault("PREFECT_SERVER_ANALYTICS_ENABLED", "false")
# Dask's workers use one BLAS thread, and the number of threads can change a result's last bits.
for _variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[_variable] = "1"
