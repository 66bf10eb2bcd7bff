"""The self-contained archive, as an ordinary user in a root directory that has nothing else."""
import os
import shutil
import tarfile
import tempfile
from pathlib import Path

from support.harness import ROOT, Case, rows, small

NOBODY = 65534


class Archive(Case):
    @classmethod
    def setUpClass(cls):
        scratch = tempfile.TemporaryDirectory()
        cls.addClassCleanup(scratch.cleanup)
        cls.made = Path(scratch.name)

    def unpack(self, folder):
        if not list(self.made.iterdir()):
            self.call(ROOT / "scripts/archive", self.made)
        with tarfile.open(*self.made.iterdir()) as archive:
            archive.extractall(folder)
        top, = folder.iterdir()
        return top

    def czech(self, folder):
        text = "město,y\n" + "".join(f"{'Plzeň' if k % 2 else 'Třebíč'},{k % 2 + k / 100}\n" for k in range(40))
        (folder / "czech.csv").write_bytes(text.encode("cp1250"))
        self.write({"model": {"family": "probit", "parameters": ["a", "b"], "outcomes": [
            {"name": "y", "type": "continuous", "mean": "a + b*(`město` == 'Plzeň')"}]}}, folder / "czech.json")
        return "fit", "czech.json", "czech.csv", "--encoding", "WINDOWS-1250", "--out", "fit"

    def test_table1_and_a_windows_file_in_an_empty_root(self):
        root = self.here / "root"
        top = self.unpack(root).name
        fit = self.czech(root)
        # Root gives itself up after the change of root; anyone else has a namespace for it.
        enter = ["unshare", f"--root={root}", "--wd=/"]
        if os.geteuid() == 0:
            os.chown(root, NOBODY, NOBODY)
            enter += [f"--setuid={NOBODY}", f"--setgid={NOBODY}"]
        else:
            enter.append("--map-current-user")
        enter[0] = shutil.which("unshare")
        program = [*enter, f"/{top}/bin/covlab"]

        self.call(*program, "run", f"/{top}/share/covlab/configs/table1.json", env={})
        self.assertNotEqual((root / "runs/table1/estimates.csv").stat().st_uid, 0)
        self.assertEqual(len(rows(root / "runs/table1/fits.csv")), 2000)
        self.covlab("run", ROOT / "configs/table1.json", "--out", "plain", "--replications", 5)
        plain = (self.here / "plain/estimates.csv").read_bytes()
        self.assertEqual((root / "runs/table1/estimates.csv").read_bytes()[:len(plain)], plain)

        self.call(*program, *fit, env={})
        self.assertAlmostEqual(float(rows(root / "fit/coefficients.csv")[1]["estimate"]), 1.01)

    def test_through_a_link_in_an_awkward_folder_it_keeps_to_itself(self):
        top = self.unpack(self.here / "my tools: $LIB é")
        (self.here / "covlab").symlink_to(top / "bin/covlab")
        (self.here / "other").mkdir()
        self.write("not a library", "other/libstdc++.so.6")
        env = {**os.environ, "LD_LIBRARY_PATH": str(self.here / "other"), "LD_PRELOAD": "libdl.so.2"}
        loaded = self.call("./covlab", *self.czech(self.here), env={**env, "LD_DEBUG": "files"}).stderr
        libraries = [line.split("init: ")[1] for line in loaded.splitlines() if "calling init: " in line]
        self.assertTrue(any("CP1250" in library for library in libraries))
        self.assertEqual([one for one in libraries if not one.startswith((str(top), "/proc/self/fd/"))], [])

        config = small(replications=1)
        config["methods"] = [{"name": "m", "estimator": "command", "command": ["sh", "-c", "env >seen; false"]}]
        self.call("./covlab", "run", self.write(config), env=env)
        seen = (self.here / "seen").read_text()
        self.assertTrue("LD_PRELOAD=libdl.so.2" in seen.splitlines())
        self.assertEqual([name for name in ("GCONV_PATH", "COVLAB_LAUNCHER", "COVLAB_LD_") if name in seen], [])
        script = self.call("./covlab", "submit", "study.json", "--shards", 1, "--out", "o", "--dry-run").stdout
        self.assertIn(f"exec '{top}/bin/covlab' run", script)
