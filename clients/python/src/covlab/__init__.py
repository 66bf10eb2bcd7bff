"""Monte Carlo studies of estimators, run by the covlab program."""
from ._config import read_config
from ._fit import Fit, fit
from ._program import CovlabError, CovlabWarning, InputError, find_program
from ._reply import as_reply
from ._study import Run, read_run, run, simulate
from ._worker import serve

__all__ = ["CovlabError", "CovlabWarning", "Fit", "InputError", "Run", "as_reply", "find_program", "fit",
           "read_config", "read_run", "run", "serve", "simulate"]
