"""Monte Carlo studies of estimators, run by the covlab program.

The examples of its functions use these data:

>>> import numpy as np
>>> import pandas as pd
>>> rng = np.random.default_rng(1)
>>> shoppers = pd.DataFrame({"price": rng.uniform(1, 4, 300), "age": rng.normal(size=300)})
>>> shoppers["buys"] = (2 - shoppers.price + shoppers.age / 2 + rng.normal(size=300) > 0) * 1
"""
from ._compare import anova, table
from ._config import config, configs, read_config
from ._fit import Fit, fit
from ._program import CovlabError, CovlabWarning, InputError, find_program
from ._reply import as_reply
from ._study import Run, read_run, run, simulate, solve
from ._worker import serve

__version__ = "0.2.0"
__all__ = ["CovlabError", "CovlabWarning", "Fit", "InputError", "Run", "anova", "as_reply", "config", "configs",
           "find_program", "fit", "read_config", "read_run", "run", "serve", "simulate", "solve", "table"]
