import pkgutil
import re
from pathlib import Path

import mixprim_ros

DOCS = Path(__file__).resolve().parents[1] / "docs"


def test_the_methods_page_names_code_that_exists():
    names = re.findall(r"`([a-z]+(?:\.\w+)+)`", (DOCS / "methods.md").read_text("utf-8"))
    assert len(names) > 30
    for name in names:
        pkgutil.resolve_name(f"mixprim_ros.{name}")


def test_the_api_page_covers_every_public_name():
    page = (DOCS / "python.md").read_text("utf-8")
    assert [name for name in mixprim_ros.__all__ if not re.search(rf"\b{name}\b", page)] == []
