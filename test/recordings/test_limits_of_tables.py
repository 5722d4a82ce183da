"""Past the limits comes a quick refusal, within a cap on memory and CPU time."""

import subprocess
import sys

import numpy as np
import pytest

from mixprim_ros.util import size_limits as limits

CAPPED = """
import resource, sys
from mixprim_ros.cli.main import main
resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
resource.setrlimit(resource.RLIMIT_CPU, (20, 20))
print({main(["fit", "promp", path, "-o", path + ".json"]) for path in sys.argv[1:]})
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory needs Linux")
def test_oversized_tables_are_refused_under_a_cap(tmp_path):
    with (tmp_path / "bytes.csv").open("wb") as stream:
        stream.truncate(limits.MAX_TABLE_BYTES + 1)
    with (tmp_path / "cells.npy").open("wb") as stream:
        shape = (limits.MAX_TABLE_CELLS, 2)
        np.lib.format.write_array_header_1_0(
            stream, {"descr": "<f8", "fortran_order": False, "shape": shape}
        )
        stream.truncate(128 + 16 * shape[0])
    (tmp_path / "lines.csv").write_bytes(b"1\n" * (limits.MAX_POINTS + 2))
    (tmp_path / "columns.csv").write_bytes((b"1," * limits.MAX_TABLE_COLUMNS + b"1\n") * 3)
    (tmp_path / "one_line.csv").write_bytes(b"1," * 10**7)
    (tmp_path / "cells.csv").write_bytes(
        (b"1," + b"," * 998 + b"\n") * (limits.MAX_TABLE_CELLS // 999)
    )
    paths = list(tmp_path.iterdir())
    done = subprocess.run([sys.executable, "-c", CAPPED, *paths], capture_output=True, text=True)
    for path in paths:
        path.unlink()
    assert done.stdout.strip() == "{2}", done.stderr
    assert ["limit" in line.split(": ", 2)[2] for line in done.stderr.splitlines()] == [True] * len(
        paths
    )
