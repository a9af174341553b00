"""From the arguments to the options of the file readers."""

import argparse

from medtest.io.files import ReadOptions


def read_options(args: argparse.Namespace) -> ReadOptions:
    stated = {
        name: getattr(args, name) for name in ("encoding", "separator", "decimal", "header_row", "sheet")
    }
    return ReadOptions(**stated, missing=tuple(args.na or ()), not_missing=tuple(getattr(args, "not_na", ())))
