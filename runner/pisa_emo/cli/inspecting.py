"""`pisa status` and `pisa view`."""

import json
from pathlib import Path
from typing import Any

import click

from pisa_emo.cli.assess import maximise_option, names_in, objectives_option
from pisa_emo.cli.options import PATH, table_options, table_reading
from pisa_support.errors import InputError


@click.command()
@click.argument("folder", metavar="DIR", type=PATH)
@click.option("--json", "as_json", is_flag=True, help="For scripts.")
def status(folder: Path, as_json: bool) -> None:
    """Say how a run stands, without disturbing it."""
    from pisa_emo.cli.status import describe_status, status_of

    found = status_of(folder)
    print(json.dumps(found, indent=2) if as_json else describe_status(found, folder))


@click.command()
@click.argument("paths", metavar="PATH...", nargs=-1, required=True, type=PATH)
@click.option("--out", type=PATH, metavar="FILE", help="The page [DIR/view.html, or ./view.html].")
@click.option("--live", is_flag=True, help="Serve it on 127.0.0.1 instead, and follow the run.")
@click.option(
    "--port", type=click.IntRange(0, 65535), metavar="N", help="For --live [any free one]."
)
@objectives_option
@maximise_option
@click.option(
    "--limit",
    multiple=True,
    metavar='"NAME<=X"',
    help="Count only such rows of tables as feasible; for runs alone, start with this limit.",
)
@table_options
def view(
    paths: tuple[Path, ...], out: Path | None, live: bool, port: int | None, **given: Any
) -> None:
    """Explore fronts in a browser, and choose a design.

    PATH is a run, a study, or any table that `pisa pick` reads. The page is one file, and works
    offline.
    """
    from pisa_assessment.points import Wishes, reading_of
    from pisa_assessment.view.page import write_page
    from pisa_assessment.view.sources import Sources
    from pisa_assessment.view.tables import TableOptions
    from pisa_emo.cli.status import outlook, state_of
    from pisa_support.tables.limits import parse_limit

    if (live and out) or (port is not None and not live):
        raise InputError("--out writes a file, and --live with --port serves the page; choose one")
    paths = tuple(dict.fromkeys(paths))
    limits = list(map(parse_limit, given["limit"]))
    wishes = Wishes(names_in(given["objectives"]), limits, reading_of(**table_reading(given)))
    # So that the `pisa pick` command on the page reads a table in the same way.
    flags = [word for text in given["limit"] for word in ("--limit", text)]
    for name in ("header", "decimal", "sheet"):
        flags += [f"--{name}", given[name]] * bool(given[name])
    options = TableOptions(wishes, names_in(given["maximise"]), flags)
    sources = Sources(paths, options, given["limit"], outlook, state_of)
    if live:
        from pisa_assessment.view.server import make_server

        with make_server(sources, port or 0) as server:
            print(f"Open http://127.0.0.1:{server.server_port}/ ; Ctrl-C ends this.", flush=True)
            server.serve_forever()
    out = out or (paths[0] if len(paths) == 1 and paths[0].is_dir() else Path()) / "view.html"
    write_page(sources.data() | {"states": sources.states()}, out)
    print(f"Open {out} in a browser.")


COMMANDS = (status, view)
