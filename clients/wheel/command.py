"""The `covlab` command of the wheel. This folder has the self-contained program."""
import os
import sys


def main() -> None:
    os.execv(os.path.join(os.path.dirname(__file__), "bin", "covlab"), ["covlab", *sys.argv[1:]])
