"""The wheel with the program inside, as an ordinary user who has no checkout and no setting."""
import os
import re
import shutil

from support.harness import COVLAB, ROOT, Case, rows

NOBODY = 65534


class Wheel(Case):
    def as_user(self, *words, **more):
        """The PATH has only a new virtual environment and the system's own programs."""
        user = {"user": NOBODY, "group": NOBODY, "extra_groups": []} if os.geteuid() == 0 else {}
        return self.call(*words, **user,
                         env={"HOME": str(self.here), "PATH": f"{self.here}/venv/bin:/usr/bin:/bin", **more})

    def test_table_1_from_the_command_python_and_r(self):
        wheel = self.call(ROOT / "scripts/wheel", self.here).stdout.strip()
        self.here.chmod(0o777)
        self.as_user("python3", "-m", "venv", "--system-site-packages", "venv")
        self.as_user("venv/bin/pip", "install", "--no-index", wheel)
        self.as_user("sh", "-c", 'covlab run "$(covlab configs)/table1.json"')
        self.assertNotEqual((self.here / "runs/table1/estimates.csv").stat().st_uid, 0)
        self.assertEqual(len(rows(self.here / "runs/table1/fits.csv")), 2000)

        self.as_user("venv/bin/python", "-c",
                     "import covlab; covlab.run(covlab.configs('table1'), 'py', replications=3)", PATH="/nowhere")
        shutil.copytree(ROOT / "clients/r", self.here / "r")
        self.as_user("sh", "-c", "mkdir library && R CMD INSTALL --library=library r")
        run = "invisible(covlab::covlab_run(covlab::covlab_configs('table1'), commandArgs(TRUE), replications = 3))"
        self.as_user("Rscript", "-e", run, "r_pip", R_LIBS="library")

        archive = self.call(ROOT / "scripts/archive", self.here).stdout.splitlines()[-1]
        shutil.rmtree(self.here / "venv")
        self.as_user("Rscript", "-e", "covlab::covlab_install(commandArgs(TRUE))", archive, R_LIBS="library")
        self.as_user("Rscript", "-e", run, "r_archive", R_LIBS="library")
        plain = self.estimates(ROOT / "configs/table1.json", "plain", "--replications", 3)
        for out in ("py", "r_pip", "r_archive"):
            self.assertEqual((self.here / out / "estimates.csv").read_bytes(), plain)

    def test_the_packages_carry_the_programs_version(self):
        version = self.call(COVLAB, "--version").stdout.split()[1]
        for file in ("r/DESCRIPTION", "python/pyproject.toml", "python/src/covlab/__init__.py"):
            stated = re.search(r'(?im)^_*version_*(?::| =) "?([\d.]+)', (ROOT / "clients" / file).read_text())
            self.assertEqual(stated[1], version, file)
