"""Record a release, or a correction of values that a release had wrong."""

import argparse

from tests.released.record import write_correction, write_record

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m tests.released", description=__doc__)
    actions = parser.add_subparsers(dest="action", required=True)
    actions.add_parser("record", help="write records/COMMIT.json").add_argument("commit")
    correct = actions.add_parser("correct", help="write corrections/NAME.json, anew if it is there")
    correct.add_argument("name", help="the cause, in a few words joined by hyphens")
    correct.add_argument("reason", help="why the released values were wrong, and what confirms the new ones")
    args = parser.parse_args()
    try:
        if args.action == "record":
            write_record(args.commit)
        else:
            print(*write_correction(args.name, args.reason), sep="\n")
    except (ValueError, FileExistsError) as error:
        parser.exit(1, f"{error}\n")
