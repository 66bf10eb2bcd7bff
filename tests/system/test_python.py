"""The Python package, from its wheel."""
from support.clients import RELEASED, check_page, environment, install_python
from support.harness import ROOT, Case


class Python(Case):
    def test_its_tests_the_manual_and_table_1(self):
        python = install_python(self)
        where = self.call(python, "-c", "import covlab; print(covlab.__file__)").stdout
        self.assertTrue(where.startswith(str(self.here / "venv")), where)
        self.call(python, "-m", "pytest", "source/tests", env=environment())
        check_page(self, "python.md", "python", python, env=environment())
        (self.here / "released").mkdir()
        self.call(python, RELEASED / "manual.py", env=environment(), cwd=self.here / "released")
        self.assertIn("mine", (self.here / "released/school.tex").read_text())
        self.call(python, "-c",
                  "import covlab, sys; covlab.run(covlab.read_config(sys.argv[1]), 'out', replications=10)",
                  ROOT / "configs/table1.json", env=environment())
        self.assertEqual((self.here / "out/estimates.csv").read_bytes(),
                         self.estimates(ROOT / "configs/table1.json", "plain", "--replications", 10))
