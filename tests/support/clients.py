"""The R and Python packages, installed outside the checkout."""
import os
import re
import shutil
import sys

from support.harness import COVLAB, ROOT, rows, small

RELEASED = ROOT.parent / "shared/released/35b935a"
R_RIVAL = """
covlab::covlab_serve(function(data) {
  Sys.sleep(0.02)
  lm(y ~ 0 + x, data[sample(nrow(data), replace = TRUE), ])
})
"""


def environment(**more):
    return {**os.environ, "COVLAB_PROGRAM": str(COVLAB), **more}


def install_r(case):
    """The environment in which R finds it."""
    library = case.here / "library"
    library.mkdir()
    case.call("R", "CMD", "INSTALL", "--library=" + str(library), ROOT / "clients/r")
    return environment(R_LIBS=str(library))


def install_python(case):
    """The interpreter of a new virtual environment, which has the wheel and the system's own packages."""
    shutil.copytree(ROOT / "clients/python", case.here / "source")
    case.call(sys.executable, "-m", "build", "--no-isolation", "--outdir", "dist", "source")
    case.call(sys.executable, "-m", "venv", "--system-site-packages", "venv")
    python = case.here / "venv/bin/python"
    case.call(python, "-m", "pip", "install", "--no-index", *(case.here / "dist").glob("*.whl"))
    return python


def study_with_r_rival(case):
    """The rival draws random numbers of its own."""
    case.write(R_RIVAL, "rival.R")
    config = small(replications=40)
    config["methods"].append({"name": "rival", "worker": ["Rscript", "rival.R"], "rename": {"x": "c"}})
    return case.write(config)


def check_page(case, page, language, *interpreter, **options):
    """Runs a manual page's code, whose first block must go from a function to a LaTeX table in under 25 lines."""
    blocks = re.findall(rf"^```{language}\n(.*?)^```", (ROOT / "docs" / page).read_text(), re.S | re.M)
    case.assertLess(len(blocks[0].splitlines()), 25)
    said = case.call(*interpreter, case.write("".join(blocks), "page"), **options)
    case.assertIn("corr(works,wage)", said.stdout)
    case.assertRegex((case.here / "school.tex").read_text(), r"(?s)\\toprule.*mine")
    found = [row for row in rows(case.here / "school/summary.csv") if row["parameter"] == "wage:school"]
    case.assertEqual([row["n"] for row in found], ["200"] * 4)
    for row in found:
        case.assertLess(abs(float(row["bias"])), 4 * float(row["bias_mcse"]))
