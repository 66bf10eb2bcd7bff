"""What the tests of the command line share."""
import copy
import csv
import json
import os
import re
import subprocess
import tempfile
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("COVLAB_BUILD", ROOT / "build"))
COVLAB = BUILD / "covlab"

SMALL = {
    "format": 1,
    "model": {
        "family": "probit",
        "parameters": ["a", "b", "c"],
        "outcomes": [{"name": "t", "type": "binary", "mean": "a + b*x"},
                     {"name": "y", "type": "continuous", "mean": "c*x"}],
    },
    "methods": [{"name": "joint"}, {"name": "apart", "model": {"correlated": "none"}}],
    "study": {
        "replications": 12,
        "observations": 150,
        "covariates": [{"name": "x", "distribution": "normal"}],
        "truth": {"a": 0, "b": 0.7, "c": 1, "sd(y)": 2, "corr(t,y)": 0.5},
        "vary": {"corr(y,t)": [0.2, 0.5]},
    },
}

HOSTILE = ["<b>x</b>", "a_b&c%", "=1+1", "$(touch pwned) `x` '\"; \\end{document} #~^ λé名"]


def small(**study):
    config = copy.deepcopy(SMALL)
    config["study"].update(study)
    return config


def hostile():
    """A study whose title, methods, outcome and design have awkward names."""
    name = HOSTILE[1]
    return {
        "title": " ".join(HOSTILE),
        "model": {"family": "probit", "parameters": [HOSTILE[2], HOSTILE[0]], "outcomes": [
            {"name": name, "type": "continuous", "mean": f"`{HOSTILE[2]}` + `{HOSTILE[0]}`*x"}]},
        "methods": [{"name": method} for method in HOSTILE[:-1]]
        + [{"name": HOSTILE[-1], "estimator": "command", "command": ["false"]}],
        "study": {"replications": 5, "observations": 30,
                  "covariates": [{"name": "x", "distribution": "normal"}],
                  "truth": {HOSTILE[2]: 1, HOSTILE[0]: 1, f"sd({name})": 1},
                  "designs": [{"name": HOSTILE[2]}, {"name": HOSTILE[0], "observations": 40}]},
    }


def shipped(path):
    """A shipped config, whose comments are whole lines."""
    return json.loads(re.sub(r"(?m)^\s*//.*$", "", Path(path).read_text()))


def rows(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


def snapshot(folder):
    return {path: (path.read_bytes(), path.stat().st_mtime_ns)
            for path in Path(folder).rglob("*") if path.is_file()}


class Case(unittest.TestCase):
    def setUp(self):
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.here = Path(scratch.name)

    def write(self, content, name="study.json"):
        path = self.here / name
        path.write_text(content if isinstance(content, str) else json.dumps(content, indent=1))
        return path

    def call(self, *words, status=0, **options):
        options.setdefault("cwd", self.here)
        done = subprocess.run([str(word) for word in words], capture_output=True, text=True,
                              timeout=800, **options)
        self.assertEqual(done.returncode, status, done.stdout[-2000:] + done.stderr[-2000:])
        return done

    def covlab(self, *words, **options):
        return self.call(COVLAB, *words, **options)

    def refused(self, *words):
        """The message of a command that must exit with status 2."""
        return self.covlab(*words, status=2).stderr

    def estimates(self, config, out, *words):
        self.covlab("run", config, "--out", out, *words)
        return (self.here / out / "estimates.csv").read_bytes()

    def fit(self, *words, status=0):
        return json.loads(self.covlab("fit", *words, "--json", status=status).stdout)
