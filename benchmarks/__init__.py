"""Benchmarks: this package beside its peers. `make bench` runs them all."""

import os

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"
