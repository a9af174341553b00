"""The arguments of the commands that work on a library of tables."""

from medtest.cli import _options as options
from medtest.cli._options import Commands, Parser, add_command, add_quiet
from medtest.options.words import count, number, path, positive_count


def add(commands: Commands) -> None:
    listing = add_command(commands, "tables", "list the Bayes tables of a library", "", "", "--all --json")
    listing.add_argument("--all", action="store_true", help="one line a table, not one a kind of table")
    options.add_library(listing)
    check = add_command(
        commands,
        "verify",
        "re-hash and re-certify every table of a library",
        "",
        "",
        "--store my.zarr --table-version 2",
        "--all-versions --jobs 8",
    )
    check.add_argument("--all-versions", action="store_true", help="every version, not only one")
    _add_jobs(check)
    add_quiet(check)
    options.add_library(check)
    store = commands.add_parser(
        "store",
        help="publish a library, show its history, or export a table",
        description="Look after a library of Bayes tables.",
        epilog="examples:\n  medtest store publish my-tables s3://bucket/tables\n  medtest store history",
    )
    actions = store.add_subparsers(dest="action", required=True, metavar="ACTION")
    for add_actions in (_add_writing, _add_comparing, _add_export):
        add_actions(actions)


def _add_writing(actions: Commands) -> None:
    publish = add_command(
        actions,
        "publish",
        "copy the versions that a folder or URL lacks, and read them back",
        "SOURCE DESTINATION",
        "my-tables /var/www/tables",
        "my-tables s3://bucket/tables",
    )
    publish.add_argument("source", metavar="SOURCE", help="a store: a folder or an fsspec URL")
    publish.add_argument("destination", metavar="DESTINATION", help="an earlier copy of it, or a new place")
    add_quiet(publish)
    relist = add_command(
        actions, "relist", "list again the versions that an older zarr.json left out", "STORE", "my-tables"
    )
    relist.add_argument("store", metavar="STORE", help="a folder or an fsspec URL")
    _add_jobs(relist)


def _add_comparing(actions: Commands) -> None:
    history = add_command(
        actions, "history", "what each version changed, and what that did to power", "", "--store my-tables"
    )
    diff = add_command(
        actions,
        "diff",
        "the tables that differ between two versions, and their power",
        "[OLD [NEW]]",
        "",
        "1 3",
    )
    diff.add_argument("old", nargs="?", type=count, metavar="OLD", help="default: the version before NEW")
    diff.add_argument("new", nargs="?", type=positive_count, metavar="NEW", help="default: the newest")
    diff.add_argument("--all", action="store_true", help="every change, not the first 20 of each kind")
    for parser in (history, diff):
        parser.add_argument(
            "--store", metavar="PATH_OR_URL", help="default: $MEDTEST_STORE, else the shipped one"
        )


def _add_export(actions: Commands) -> None:
    export = add_command(
        actions,
        "export",
        "write one table as CSV, in the layout of the R package's grids",
        "-o OUT",
        "--alpha 0.05 --K 64 -o grid.csv",
        "--id ce9c3857c303 --region -o region.csv",
    )
    export.add_argument(
        "-o", "--output", type=path, required=True, metavar="OUT", help="a file, or - for stdout"
    )
    export.add_argument(
        "--region", action="store_true", help="the non-random test's 0 and 1, not probabilities"
    )
    add = export.add_argument_group("the table").add_argument
    add("--id", help="the start of its id, in place of the options below")
    add("--method", choices=["bayes", "bayes-pvalue"], help="default bayes")
    add("--alpha", type=number, help="the nearest level at or below this one; default 0.05")
    add("--loss", help="0-1 (the default), quadratic or quadratic-unbounded")
    add("--d", type=number, help="the distance from the axes within which it never rejects")
    add("--K", type=positive_count, help="cells on each half-axis; default: the finest. 64 is the paper's")
    add("--df", help="degrees of freedom that it must cover: 49, 10:20, 30+ or any")
    add("--no-islands", dest="islands", action="store_const", const=False, help="the table without islands")
    options.add_library(export)


def _add_jobs(parser: Parser) -> None:
    parser.add_argument("--jobs", type=positive_count, metavar="N", help="processes; default: one a core")
