import os
import signal
import subprocess
import sys

import pytest

from mixprim_ros.errors import MixprimError
from mixprim_ros.nodes.common.worker_process import Worker


def test_results_and_errors_come_back_and_a_killed_worker_is_replaced():
    worker = Worker()
    pid = worker.submit(os.getpid).result(30)
    assert pid != os.getpid()
    with pytest.raises(ZeroDivisionError):
        worker.submit(divmod, 1, 0).result(30)
    with pytest.raises(MixprimError, match="worker process ended"):
        worker.submit(os.kill, pid, signal.SIGKILL).result(30)
    assert worker.submit(print, "printing does no harm").result(30) is None
    worker.close()


def test_the_worker_ends_with_a_killed_node():
    script = (
        "import os; from mixprim_ros.nodes.common.worker_process import Worker;"
        "worker = Worker(); worker.submit(os.getpid).result(); os.kill(os.getpid(), 9)"
    )
    # The worker shares the pipe for errors, which only closes once both have ended.
    result = subprocess.run([sys.executable, "-c", script], stderr=subprocess.PIPE, timeout=30)
    assert (result.returncode, result.stderr) == (-signal.SIGKILL, b"")


def test_the_worker_gives_way_to_its_node_and_outlives_ctrl_c():
    worker = Worker()
    pid = worker.submit(os.getpid).result(30)
    assert os.getsid(pid) == os.getsid(0)  # niceness counts only within a session
    assert os.getpriority(os.PRIO_PROCESS, pid) == min(os.nice(0) + 5, 19)
    assert os.sched_getscheduler(pid) == os.SCHED_BATCH
    os.kill(pid, signal.SIGINT)
    assert worker.submit(os.getpid).result(30) == pid
    assert signal.SIGINT not in signal.pthread_sigmask(signal.SIG_BLOCK, [])
    worker.close()
