"""`medtest plot`: draw with `medtest.plots` and save the picture."""

import argparse
import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from medtest import plots
from medtest.analysis import ScanOptions, scan
from medtest.cli._options import given, keywords
from medtest.cli._picture import Picture
from medtest.cli._report import Report
from medtest.io import WAYS, SummaryOptions
from medtest.io.summaries import read_summaries


def run(args: argparse.Namespace) -> Report:
    picture = Picture(args.output, args, list(filter(None, [getattr(args, "file", None)])))
    draw = {"region": _region, "power": _power, "surface": _surface, "qq": _qq, "screen": _screen}[args.kind]
    picture.save(draw(args, dict(keywords(args))))
    return Report(f"Wrote {args.output}.", {"plot": args.kind, "output": args.output})


def _region(args: argparse.Namespace, options: dict[str, Any]) -> Axes:
    if args.file is not None:
        if args.point:
            raise ValueError("give either a FILE or --point, not both")
        if len(args.path or ()) > 2:
            raise ValueError(f"a region has two paths; got {len(args.path)}")
        read = read_summaries([args.file], SummaryOptions(**given(args, SummaryOptions)), args.method)
        return plots.region(*read.statistics, df=read.df, limit=args.limit, **options)
    if any(getattr(args, name) for name in WAYS) or any(isinstance(entry, str) for entry in args.df or ()):
        raise ValueError("columns are named but there is no FILE; for a single pair, give --point ZX ZY")
    points = zip(*args.point, strict=True) if args.point else ()
    return plots.region(*points, df=args.df, limit=args.limit, **options)


def _power(args: argparse.Namespace, options: dict[str, Any]) -> Axes:
    if args.limit is not None and not 0 < args.limit < math.inf:
        raise ValueError(f"--limit must be a positive number; got {args.limit:g}")
    dx = None if args.limit is None else np.linspace(0, args.limit, 121)
    return plots.power_curve(dx, args.dy, df=args.df, **options)


def _surface(args: argparse.Namespace, options: dict[str, Any]) -> Axes:
    return plots.power_surface(versus=args.versus, limit=args.limit, df=args.df, **options)


def _qq(args: argparse.Namespace, options: dict[str, Any]) -> Axes:
    return plots.qq(scan(args.file, correction="none", **given(args, ScanOptions)), limit=args.limit)


def _screen(args: argparse.Namespace, options: dict[str, Any]) -> Axes:
    return plots.screen(scan(args.file, **given(args, ScanOptions)), limit=args.limit)
