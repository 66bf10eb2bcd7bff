"""Finding the covlab program, calling it, and reading the tables that it writes."""
import csv
import io
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import pandas as pd

TEXT_COLUMNS = ("method", "parameter", "status", "message", "test", "criterion", "statistic", "reference", "quantity")
WRONG_INPUT = 2
SECONDS_TO_STOP = 10
BAR_WIDTH = 30


class CovlabError(RuntimeError):
    """covlab could not finish."""


class InputError(CovlabError, ValueError):
    """The config, the data or an argument is wrong."""


class CovlabWarning(UserWarning):
    """A warning of covlab's."""


def find_program() -> str:
    """The program that COVLAB_PROGRAM names, or else the wheel's own, or else `covlab` on the PATH.

    >>> os.path.isfile(find_program())
    True
    """
    stated = os.environ.get("COVLAB_PROGRAM")
    own = os.path.join(os.path.dirname(os.path.dirname(__file__)), "covlab_program", "bin", "covlab")
    found = shutil.which(os.path.expanduser(stated or (own if os.path.exists(own) else "covlab")))
    if found is None:
        where = f"at {stated}, which COVLAB_PROGRAM names" if stated else "on the PATH"
        raise CovlabError(
            f"There is no covlab program {where}. Install covlab's wheel, which has it. In covlab's source, "
            "`scripts/study configs/table1.json` builds it as build/covlab; set COVLAB_PROGRAM to that file.")
    return os.path.abspath(found)


def flags(options: Mapping[str, object]) -> list[str]:
    """None and False are left out, and a list repeats its flag."""
    words = []
    for name, value in options.items():
        flag = "--" + name.replace("_", "-")
        for item in value if isinstance(value, (list, tuple)) else [value]:
            if item is not None and item is not False:
                words.append(flag if item is True else f"{flag}={item}")
    return words


@dataclass
class Listener:
    """Hears what covlab writes to standard error."""
    shows_progress: bool
    warnings: list[str] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)
    printed: list[str] = field(default_factory=list)
    bar_length: int = 0

    def hear(self, line: str) -> None:
        if not line.startswith('{"covlab":'):
            self.printed.extend([line] if line.strip() else [])
            return
        event = json.loads(line)
        if event["covlab"] in ("warning", "error"):
            (self.warnings if event["covlab"] == "warning" else self.errors).append(event["text"])
        elif self.shows_progress and event["covlab"] == "progress":
            bar = f"\r[{'#' * int(BAR_WIDTH * event['share']):<{BAR_WIDTH}}] {event['text']}"
            print(bar.ljust(self.bar_length), end="", file=sys.stderr, flush=True)
            self.bar_length = len(bar)
        elif self.shows_progress:
            self.end_bar()
            print(event["text"], file=sys.stderr)

    def end_bar(self) -> None:
        if self.bar_length > 0:
            print(file=sys.stderr)
        self.bar_length = 0


def _in_users_terms(text: str, words: list[str]) -> str:
    """With the key in the user's dict, and the row of a data frame, in place of a line of a file of ours."""
    for word in words:
        if re.search(r"/config-[0-9a-f]{16}\.json$", word):
            text = re.sub(re.escape(word) + r"(, line \d+(, )?)?", lambda found: "" if found[2] else "the config", text)
    return re.sub(r"the data frame, line (\d+)", lambda found: f"the data frame, iloc[{int(found[1]) - 1}]", text)


def call(words: Iterable[object], progress: bool = False, statuses: tuple[int, ...] = (0,),
         within: str | None = None) -> bytes:
    """Its standard output. After Ctrl-C, covlab saves its work before the KeyboardInterrupt goes on."""
    texts = [str(word) for word in words]
    listener = Listener(progress)
    with tempfile.TemporaryFile() as output, subprocess.Popen(
            [find_program(), *texts, "--events"], stdin=subprocess.DEVNULL, stdout=output, cwd=within,
            stderr=subprocess.PIPE, encoding="utf-8", errors="replace") as process:
        try:
            for line in process.stderr or ():
                listener.hear(line)
            process.wait()
        finally:
            listener.end_bar()
            process.terminate()
            try:
                process.wait(SECONDS_TO_STOP)
            except subprocess.TimeoutExpired:
                process.kill()
        output.seek(0)
        text = output.read()
    for warning in listener.warnings:
        warnings.warn(_in_users_terms(warning, texts), CovlabWarning, stacklevel=3)
    printed = "".join(listener.printed)
    if listener.errors or process.returncode not in statuses:
        kind = InputError if process.returncode == WRONG_INPUT else CovlabError
        said = "\n".join(listener.errors) or printed.strip() or f"covlab ended with status {process.returncode}"
        raise kind(_in_users_terms(said, texts))
    print(printed, end="", file=sys.stderr)
    return text


def read_table(text: bytes) -> pd.DataFrame:
    """One of covlab's CSV files, without the apostrophes that keep a spreadsheet from running its text."""
    def unguarded(cell: object) -> object:
        return re.sub(r"^'(?='*[-=+@\t\r])", "", cell) if isinstance(cell, str) else cell

    names = next(csv.reader(io.StringIO(text.decode(errors="replace"))))
    table = pd.read_csv(io.BytesIO(text), dtype=dict.fromkeys(TEXT_COLUMNS, object), keep_default_na=False,
                        na_values={name: [""] for name in names if name not in TEXT_COLUMNS},
                        float_precision="round_trip", encoding_errors="replace", low_memory=False)
    for name in table.columns:
        if not pd.api.types.is_numeric_dtype(table[name]):
            table[name] = table[name].map({cell: unguarded(cell) for cell in table[name].unique()})
    if "fixed" in table:
        table["fixed"] = table["fixed"] == 1
    return table.rename(columns=unguarded)
