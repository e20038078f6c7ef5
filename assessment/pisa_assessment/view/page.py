"""One HTML file that holds everything: plotly, our scripts and the data."""

import json
from collections.abc import Mapping
from html import escape
from importlib.resources import files
from pathlib import Path
from typing import Any

from pisa_support.errors import InputError
from pisa_support.text.stored import write_whole

_GENERATOR = '<meta name="generator" content="pisa-emo">'
# They share one scope, and the last starts the page.
_SCRIPTS = (
    "format.js",
    "picking.js",
    "command.js",
    "formulas.js",
    "surrogate.js",
    "plots.js",
    "parallel.js",
    "overview.js",
    "design.js",
    "whatif.js",
    "table.js",
    "live.js",
    "page.js",
)


def as_json(data: Mapping[str, Any]) -> str:
    """With no < in it, no text of a user's can end the script element that holds it."""
    return json.dumps(data, allow_nan=False, separators=(",", ":")).replace("<", r"\u003c")


def page(data: Mapping[str, Any], *, live: bool = False) -> str:
    """The browser itself forbids any request, except a live page's to its own server."""
    policy = (
        "default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'; style-src 'unsafe-inline'; "
        "img-src data: blob:" + "; connect-src 'self'" * live
    )
    own = {
        name: files(__package__).joinpath("browser", name).read_text("utf-8")
        for name in ("page.html", "page.css", *_SCRIPTS)
    }
    plotly = files("plotly").joinpath("package_data/plotly.min.js").read_text("utf-8")
    return "\n".join(
        [
            f'<!doctype html><html lang="en"><head><meta charset="utf-8">{_GENERATOR}',
            f'<meta http-equiv="Content-Security-Policy" content="{policy}">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f'<link rel="icon" href="data:,"><title>{escape(data["title"])}</title>',
            f"<style>{own['page.css']}</style></head><body>{own['page.html']}",
            f'<script id="data" type="application/json">{as_json({**data, "live": live})}</script>',
            f"<script>{plotly}</script>",
            f"<script>{''.join(own[name] for name in _SCRIPTS)}</script></body></html>",
        ]
    )


def write_page(data: Mapping[str, Any], path: Path) -> None:
    """Only a page of ours is written over."""
    if path.is_dir():
        raise InputError(f"{path} is a folder; name a file, such as {path / 'view.html'}")
    if path.exists():
        with path.open("rb") as file:
            if _GENERATOR.encode() not in file.read(1000):
                raise InputError(f"{path} exists and is no page of ours; name another with --out")
    path.parent.mkdir(parents=True, exist_ok=True)
    write_whole(path, page(data))
