import signal
import subprocess
import sys

import pytest

from mixprim_ros.errors import FileError
from mixprim_ros.util.files import atomic_write, read_bytes

WRITER = """
import os, resource, signal, sys
from mixprim_ros.util.files import atomic_write
{before}
with atomic_write(sys.argv[1]) as stream:
    stream.write(bytes(100_000))
    stream.flush()
    {during}
"""


@pytest.fixture
def old_file(tmp_path):
    path = tmp_path / "model.json"
    path.write_text("old")
    return path


def write(path, before="", during="pass"):
    code = WRITER.format(before=before, during=during)
    return subprocess.run([sys.executable, "-c", code, path], capture_output=True, text=True)


def test_a_kill_leaves_the_old_file_whole(old_file):
    assert write(old_file, during="os.kill(os.getpid(), 9)").returncode == -signal.SIGKILL
    assert old_file.read_text() == "old"


def test_running_out_of_room_leaves_the_old_file_whole_and_no_draft(old_file):
    result = write(old_file, before="resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))")
    assert "model.json: cannot be written" in result.stderr
    assert list(old_file.parent.iterdir()) == [old_file]
    assert old_file.read_text() == "old"


def test_a_link_and_the_permissions_survive_a_write(old_file):
    old_file.chmod(0o640)
    link = old_file.with_name("latest.json")
    link.symlink_to(old_file)
    with atomic_write(link) as stream:
        stream.write(b"new")
    assert link.is_symlink()
    assert (old_file.read_text(), old_file.stat().st_mode & 0o777) == ("new", 0o640)


def test_an_endless_file_is_refused_at_the_limit():
    with pytest.raises(FileError, match="larger than the limit of 4 MiB"):
        read_bytes("/dev/zero", 4 * 2**20)
