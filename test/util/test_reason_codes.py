"""Every code that a status can carry is in the manual."""

import ast
import pickle
import re
from pathlib import Path

from mixprim_ros.util.reason import Reason

ROOT = Path(__file__).resolve().parents[2]


def codes_in_the_source():
    """Return the literals of `Reason("code", ...)`, and of `code="code"` in any call."""
    found = set()
    for path in ROOT.glob("mixprim_ros/**/*.py"):
        for call in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(call, ast.Call):
                given = [each.value for each in call.keywords if each.arg == "code"]
                given += call.args[:1] if getattr(call.func, "id", "") == "Reason" else []
                found |= {each.value for each in given if isinstance(each, ast.Constant)}
    return found - {""}


def test_the_manual_has_a_row_for_every_code():
    page = (ROOT / "docs" / "troubleshooting.md").read_text("utf-8")
    first_cells = " ".join(re.findall(r"^\|([^|]*)\|", page, re.M))
    codes = codes_in_the_source()
    assert "pose_stale" in codes
    assert sorted(codes - set(re.findall(r"`(\w+)`", first_cells))) == []


def test_a_reason_keeps_its_code_on_the_way_from_a_worker_process():
    reason = pickle.loads(pickle.dumps(Reason("stuck", "the wheels stick")))
    assert (reason.code, reason) == ("stuck", "the wheels stick")
