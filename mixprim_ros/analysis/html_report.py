"""One HTML page that needs no other file, no script and no network."""

import base64
import html
from collections.abc import Iterable, Iterator, Sequence

from mixprim_ros.analysis.analyze import Analysis
from mixprim_ros.analysis.charts import Picture, comparison_pictures, run_pictures
from mixprim_ros.analysis.summary import Figures, figures, table
from mixprim_ros.util.files import atomic_write
from mixprim_ros.util.notices import printable
from mixprim_ros.util.types import FilePath

_MOST_ROWS = 10
_HEAD = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
 content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<style>
body { font: 15px/1.45 system-ui, sans-serif; color: #1c2024; background: #fff;
  max-width: 66rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere; }
h1 { font-size: 1.5rem; } h2 { font-size: 1.2rem; margin-top: 2.5rem; }
h3 { font-size: 1rem; margin: 1.8rem 0 .4rem; }
.table { overflow-x: auto; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { text-align: left; padding: .2rem 1.6rem .2rem 0; border-bottom: 1px solid #e2e5e9; }
tbody th { font-weight: normal; color: #565d66; overflow-wrap: normal; }
td { min-width: 4.5rem; }
.verdict { padding: .6rem 1rem; border-left: 4px solid #1b8a5a; background: #eef7f1; }
.verdict.bad { border-color: #c8281e; background: #fcf0ee; }
.verdict p { margin: .2rem 0; }
img { width: 100%; height: auto; }
.notes { color: #565d66; }
</style>
"""


def write_report(path: FilePath, analyses: Sequence[Analysis]) -> None:
    """Write the page for one run, or for several side by side.

    Raises:
        FileError: If the file cannot be written.
    """
    page = "\n".join(_page(analyses))
    with atomic_write(path) as stream:
        stream.write(page.encode())


def _page(analyses: Sequence[Analysis]) -> Iterator[str]:
    results = [figures(analysis) for analysis in analyses]
    several = len(results) > 1
    title = f"Report on {len(results)} runs" if several else f"Report on {results[0]['bag']}"
    yield f"{_HEAD}{_tag('title', title)}\n</head>\n<body>\n{_tag('h1', title)}"
    if not several:
        yield _verdict(results[0], analyses[0])
    yield "<h3>Figures</h3>"
    header = ["", *(each["bag"] for each in results)] if several else []
    yield _table(header, ([label, *cells] for label, cells in table(results)))
    if several:
        yield from map(_picture, comparison_pictures(analyses))
    for analysis, result in zip(analyses, results, strict=True):
        if several:
            yield _tag("h2", result["bag"]) + _verdict(result, analysis)
        yield from map(_picture, run_pictures(analysis))
        yield from _details(result)
    yield "</body>\n</html>\n"


def _verdict(result: Figures, analysis: Analysis) -> str:
    if result["findings"]:
        return f'<div class="verdict bad">{"".join(_tag("p", f) for f in result["findings"])}</div>'
    parts: dict[str, object] = {"coverage": analysis.coverage, "the motion": analysis.tracking}
    parts["the known floor"] = result.get("floor_known")
    checked = [name for name, part in (parts | {"limits": "limits" in result}).items() if part]
    text = f"Nothing stands out in {', '.join(checked)}{' or ' * bool(checked)}timing."
    hint = "" if checked else " Give --params, --map or --model to hold the run against its job."
    return f'<div class="verdict">{_tag("p", text + hint)}</div>'


def _details(result: Figures) -> Iterator[str]:
    missed = [
        [
            str(number),
            f"{m['x']:.2f}, {m['y']:.2f}",
            f"{m['area']:.3g} m²",
            f"{m['target_share']:.1%}",
        ]
        for number, m in enumerate(result.get("missed", [])[:_MOST_ROWS], 1)
    ]
    floor_missed, cut_off = (
        [
            [str(number), f"{m['x']:.2f}, {m['y']:.2f}", f"{m['area']:.3g} m²"]
            for number, m in enumerate(result.get(key, [])[:_MOST_ROWS], 1)
        ]
        for key in ("floor_missed", "cut_off")
    )
    exits = [
        [
            e["dimension"],
            "{:.2f} to {:.2f} s".format(*e["time"]),
            "{:.2f} to {:.2f}".format(*e["phase"]),
            f"{e['excess']:.3g}",
        ]
        for e in sorted(result.get("left_band", []), key=lambda each: -each["excess"])[:_MOST_ROWS]
    ]
    limits = [
        [c["name"], f"{c['limit']:g} {c['unit']}", f"{c['worst']:.3g} {c['unit']}", _breaches(c)]
        for c in result.get("limits", [])
    ]
    for title, header, rows in (
        (
            "The largest places missed",
            ["", "Around x, y (m)", "Area", "Share of the target"],
            [] if "floor_missed" in result else missed,
        ),
        ("The largest parts of the floor missed", ["", "Around x, y (m)", "Area"], floor_missed),
        ("The largest areas cut off", ["", "Around x, y (m)", "Area"], cut_off),
        ("The furthest exits from the band", ["Dimension", "Time", "Phase", "Outside by"], exits),
        ("Limits", ["Quantity", "Limit", "Worst", "Broken"], limits),
    ):
        if rows:
            yield _tag("h3", title) + _table(header, rows)
    if result["notes"]:
        items = "".join(_tag("li", note) for note in result["notes"])
        yield f'<h3>How it was read</h3><ul class="notes">{items}</ul>'


def _breaches(limit: Figures) -> str:
    count = limit["times_broken"]
    return f"{count} time(s), first at {limit['breaches'][0][0]:.1f} s" if count else "never"


def _picture(picture: Picture) -> str:
    caption, png = picture
    source = f"data:image/png;base64,{base64.b64encode(png).decode()}"
    return f'{_tag("h3", caption)}<img alt="{html.escape(caption)}" src="{source}">'


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    head = f"<thead><tr>{''.join(_tag('th', cell) for cell in header)}</tr></thead>" * bool(header)
    body = "\n".join(
        f"<tr>{_tag('th', label)}{''.join(_tag('td', cell) for cell in cells)}</tr>"
        for label, *cells in rows
    )
    return f'<div class="table"><table>{head}<tbody>\n{body}\n</tbody></table></div>'


def _tag(name: str, text: str) -> str:
    """Return an element that holds `text` as text. Every name from a file passes through here."""
    return f"<{name}>{html.escape(printable(text))}</{name}>"
