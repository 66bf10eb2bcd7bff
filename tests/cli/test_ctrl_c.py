"""Ctrl-C ends a fit, also once CBC has set its own handler."""
import random
import signal
import subprocess
import time
from pathlib import Path

from support.harness import COVLAB, Case


class CtrlC(Case):
    def test_inside_an_integer_programme(self):
        rng, names = random.Random(1), [f"x{k}" for k in range(17)]
        data = self.write("id,y," + ",".join(names) + "\n" + "".join(
            f"{row // 10},{rng.choice('ab')}," + ",".join(f"{rng.gauss(0, 1):.2f}" for _ in names) + "\n"
            for row in range(300)), "data.csv")
        config = self.write({
            "model": {"family": "mixed_logit", "data": {"person": "id"}, "random": names,
                      "outcomes": [{"name": "y", "type": "nominal", "each": names}]},
            "methods": [{"name": "misc", "estimator": "misc", "iterations": 60, "burn_in": 20}]})
        with subprocess.Popen([COVLAB, "fit", config, data], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL,
                              preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)) as process:
            self.addCleanup(process.kill)

            def ticks():
                return int(Path(f"/proc/{process.pid}/stat").read_text().split()[13])
            # The chains take a tenth of this, and the programmes minutes. A second Ctrl-C does not wait for one.
            while process.poll() is None and ticks() < 150:
                time.sleep(0.01)
            for _ in range(2):
                process.send_signal(signal.SIGINT)
                time.sleep(0.2)
            self.assertIn(process.wait(20), (1, -signal.SIGINT))
