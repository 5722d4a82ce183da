"""The ROS 2 nodes: their topics, services, life cycle and threads."""

import os

# BLAS reads these once, when NumPy loads. Its idle threads spin, and a tick is too small to share.
for _name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(_name, "1")
