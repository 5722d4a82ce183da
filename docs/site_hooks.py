"""MkDocs hooks: the pages that are made from the code, and GitHub's Markdown made fit for it."""

import ast
import os
import re
import subprocess
import sys
from pathlib import Path

from mkdocs.structure.files import File

import mixprim_ros

ROOT = Path(__file__).resolve().parents[1]
API_PAGE = """\
# Python API

These are the names that `mixprim_ros` exports, as in `from mixprim_ros import ProMP`. None of them
needs ROS. A model is made by its `fit`, and has the members of
[`Primitive`][mixprim_ros.Primitive] too. The last two
names come from `mixprim_ros.client`, which does need ROS. [Using Python](python.md) has examples.

In a shape, T counts phases or times, N samples, D dimensions, K basis functions, J Gaussians,
F task frames, and I and O inputs and outputs. L is D, but counts a rotation as three.
"""


def on_config(config):
    """List every page of docs/benchmarks/ at the end of the navigation."""
    pages = sorted((ROOT / "docs/benchmarks").glob("*.md"))
    config.nav[-1]["Reference"].append({"Figures": [f"benchmarks/{p.name}" for p in pages]})


def on_files(files, config):
    """Add the pages that have no file under docs/."""
    pages = {"index": home, "api": api, "commands": commands, "examples": examples}
    for name, write in pages.items():
        files.append(File.generated(config, f"{name}.md", content=write()))
    files.append(File.generated(config, "LICENSE.txt", abs_src_path=str(ROOT / "LICENSE")))


def on_page_markdown(markdown, **_):
    """Point links to examples at their page, and bridge two differences from GitHub."""
    markdown = re.sub(r"\]\(([./]*?)(?:\.\./)?examples/(\w+)\.py\)", _example_link, markdown)
    return re.sub(r"^\d\. .*\n(?:(?:   .*)?\n)*", _four_spaces, markdown, flags=re.M)


def on_page_content(html, **_):
    """Keep short code on one line. In a table, show a bar as a bar, and let a long name break."""

    def mended(code):
        text = code[0].replace(r"\|", "|")
        return text.replace(".", ".<wbr>") if len(text) > 40 else text

    html = re.sub(r"<td>.*</td>", lambda cell: re.sub(r"<code>[^<]*<", mended, cell[0]), html)
    return re.sub(r"<code>(?=[^<\n]{1,26}</code>)", '<code class="short">', html)


def _example_link(link):
    return f"]({link[1]}examples.md#{link[2]}py)"


def _four_spaces(item):
    return item[0].replace("\n   ", "\n    ")


def home():
    """Return the README, with its links as seen from docs/."""
    text = (ROOT / "README.md").read_text("utf-8")
    for old, new in {"docs/": "", "LICENSE)": "LICENSE.txt)", "examples)": "examples.md)"}.items():
        text = text.replace(f"]({old}", f"]({new}")
    return f"---\nhide: [navigation]\n---\n{text}"


def api():
    """Return the page that mkdocstrings fills from the docstrings of the public names."""
    parts = [API_PAGE]
    for name in sorted(mixprim_ros.__all__, key=str.lower):
        parts.append(f"\n::: mixprim_ros.{name}")
        kind = getattr(mixprim_ros, name)
        if isinstance(kind, type) and issubclass(kind, mixprim_ros.Primitive):
            # A model comes from `fit`, and may get members from a private base.
            own = [
                each
                for each in dir(kind)
                if each[0] != "_" and each not in dir(mixprim_ros.Primitive)
            ]
            parts.append(f"    options: {{merge_init_into_class: false, inherited_members: {own}}}")
        elif any(field[0] == "_" for field in getattr(kind, "__dataclass_fields__", ())):
            parts.append("    options: {merge_init_into_class: false}")  # made by its `fit` too
    return "\n".join([*parts, "\n::: mixprim_ros.client.Client", "\n::: mixprim_ros.client.Status"])


def commands():
    """Return what each command's --help prints."""

    def help_of(*words):
        command = [sys.executable, "-m", "mixprim_ros", *words, "--help"]
        environment = os.environ | {"COLUMNS": "92", "NO_COLOR": "1"}
        return subprocess.check_output(command, cwd=ROOT, env=environment, text=True)

    overview = help_of()
    parts = [
        "# Commands",
        "Bad input ends a command with exit status 2.",
        _fenced(overview, "text"),
    ]
    for name in re.findall(r"^    (\w+) ", overview, flags=re.M):
        parts += [f"## `mixprim {name}`", _fenced(help_of(name), "text")]
    return "\n\n".join(parts)


def examples():
    """Return every script of examples/, under its docstring."""
    parts = [
        "# Example scripts",
        "Run one from a checkout, as in `python examples/teach_and_bend.py`. None needs a robot. "
        "Some write files into the working folder. Those that import `_nodes` need ROS.",
    ]
    table = ["| Script | What it does |", "|---|---|"]
    for path in sorted((ROOT / "examples").glob("*.py"), key=lambda path: path.name.upper()):
        source = path.read_text("utf-8")
        module = ast.parse(source)
        code = "".join(source.splitlines(keepends=True)[module.body[0].end_lineno :])
        about = ast.get_docstring(module)
        table.append(f"| [`{path.name}`](#{path.stem}py) | {about.splitlines()[0]} |")
        parts += [f"## `{path.name}`", about, _fenced(code, "python")]
    return "\n\n".join([*parts[:2], "\n".join(table), *parts[2:]])


def _fenced(text, language):
    return f"```{language}\n{text.strip()}\n```"
