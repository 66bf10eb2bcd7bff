"""Other programs as estimators and DGPs: their replies, their deaths, workers, and making their fits again."""
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

from support.harness import COVLAB, Case, rows, small, snapshot

# A worker written from the manual alone. Each test adds its own answer().
WORKER = '''
import array, json, os, random, struct, subprocess, sys, time
def send(message, *columns):
    text = json.dumps(message).encode()
    cells = b"".join(array.array("d", column).tobytes() for column in columns)
    replies.write(b"covlab\\n\\x01" + struct.pack("<I", len(text)) + text + cells)
    replies.flush()
def fit(value, **more):
    send({"parameters": [{"name": "c", "estimate": value}], **more})
def note(name, text):
    with open(name, "a") as file:
        print(text, file=file)
requests, replies = open(3, "rb"), open(4, "wb")
note("started", os.getpid())
%s
send({"functions": globals().get("FUNCTIONS", [])})
while head := requests.read(12):
    request = json.loads(requests.read(struct.unpack("<I", head[8:])[0]))
    answer(request, {one["name"]: array.array("d", requests.read(8 * request["rows"])) for one in request["columns"]})
note("left", os.getpid())
'''


def is_alive(pid):
    try:
        return Path("/proc", pid, "stat").read_text().rsplit(")")[1].split()[0] != "Z"
    except OSError:
        return False


class Programs(Case):
    def study(self, *methods, **study):
        config = small(**{"vary": {}, **study})
        config["methods"][1:] = methods
        return self.write(config)

    def worker(self, code, name="rival", **keys):
        self.write(WORKER % code, "worker.py")
        return {"name": name, "worker": [sys.executable, "worker.py"], **keys}

    def script(self, code, **keys):
        self.write("import json, os, sys\nseed = int(os.environ['COVLAB_SEED'])\n" + code, "rival.py")
        return {"name": "rival", "command": [sys.executable, "rival.py"], **keys}

    def lines(self, name):
        return (self.here / name).read_text().split() if (self.here / name).exists() else []

    def fits(self, method="rival"):
        return [fit for fit in rows(self.here / "out/fits.csv") if fit["method"] == method]

    def wait_until(self, condition):
        deadline = time.monotonic() + 120
        while not condition():
            if time.monotonic() > deadline:
                self.fail("timed out, and covlab said: " + " ".join(self.lines("said")))
            time.sleep(0.02)

    def start(self, config, *words):
        with open(self.here / "said", "w") as said:
            process = subprocess.Popen([COVLAB, "run", config, "--out", "out", *words], cwd=self.here,
                                       stdout=subprocess.DEVNULL, stderr=said)
        self.addCleanup(process.wait)
        self.addCleanup(process.kill)
        return process


class Replies(Programs):
    def reply(self, text, status=0):
        self.write(text, "reply.txt")
        return self.fit(self.study({"name": "r", "command": ["cat", "reply.txt"]}), "--replication", 1,
                        "--method", "r", status=status)

    def test_the_ways_that_json_libraries_write_one_fit(self):
        plain = '{"parameters": [{"name": "a", "estimate": 0.5, "se": 3e-5}, {"name": "b", "estimate": -2, "se": %s}]}'
        forms = [plain % missing for missing in ("null", '"NA"', "NA", "NaN", '"NaN"', "Infinity", "-Infinity",
                                                 '"-Inf"', "[]", "{}", "[null]", '["NA"]')]
        forms += [
            '{"status":["converged"],"message":{},"parameters":[{"name":["a"],"estimate":[0.5],"se":[3e-05]},'
            '{"name":["b"],"estimate":[-2],"fixed":[false]}],"log_likelihood":["NA"],"tests":[]}',
            '{"message":[],"parameters":{"name":["a","b"],"estimate":[0.5,-2],"se":[3e-5,"NA"]}}',
            'Loading "x {\n{\'step\': 1}\n{"status": "running"}\n{"cut": [\n...' + plain % "null" + '\n{"end": 1}\n',
            "\ufeff" + json.dumps(json.loads(plain % "null"), indent=2).replace("\n", "\r\n")]
        for form in forms:
            with self.subTest(form):
                fit = self.reply(form)
                self.assertEqual((fit["status"], fit["message"]), ("converged", ""))
                self.assertEqual([(one["name"], one["estimate"], one["se"]) for one in fit["parameters"]],
                                 [("a", 0.5, 3e-5), ("b", -2, None)])

    def test_words_in_quotes_stay_as_they_are(self):
        fit = self.reply(r'{"message": ["NaN } \" Infinity", "two"], "parameters": {"name": "NA", "estimate": 1}}')
        self.assertEqual((fit["message"], fit["parameters"][0]["name"]), ('NaN } " Infinity; two', "NA"))

    def test_a_wrong_type_names_its_key(self):
        one = '"parameters": [{"name": "a", "estimate": 1}]'
        for text, expected in (
                ('"parameters": [{"name": "a", "estimate": 1, "se": [1, 2]}]', "\"se\" is not a number for 'a'"),
                ('"parameters": [{"name": "a", "estimate": 1}, {"estimate": 1}]',
                 '"name" is not a text for parameter 2'),
                ('"parameters": {"name": ["a", "b", "c"], "estimate": [1, 2]}', '"estimate" is not as long'),
                ('"parameters": {"a": 1}', '"parameters" is not a list'),
                ('"parameters": [{"name": "a", "estimate": 1, "lower": 2, "upper": 1}]', '"lower" is above'),
                ('"parameters": [{"name": "a", "estimate": NaN}]', "every estimate is missing"),
                (one + ', "message": 3', '"message" is not a text'),
                (one + ', "status": "ok"', '"status" is not one of'),
                (one + ', "statistics": {"j": "big"}', '"j" is not a number'),
                (one + ', "tests": [0.1, 0.2]', '"tests" is not an object'),
                (one + ', "x": ' + "[" * 100000, "no whole JSON object")):
            with self.subTest(expected):
                self.assertIn(expected, self.reply("{" + text + "}", status=1)["message"])

    def test_rounded_numbers_get_a_warning_and_exact_ones_none(self):
        for digits, warns in ((4, True), (17, False)):
            rival = self.script(f"print(json.dumps({{'parameters': [{{'name': 'c', "
                                f"'estimate': round(seed / 2**30, {digits}), 'se': 0.5}}]}}))")
            said = self.covlab("run", self.study(rival), "--out", f"out{digits}").stderr
            self.assertEqual("rival: its numbers look rounded" in said, warns)

    def test_statistics_and_p_values_are_summarised(self):
        rival = self.script("print(json.dumps({'parameters': [{'name': 'slope', 'estimate': 1, 'p': seed / 2**31}],"
                            "'statistics': {'k': seed % 7, 'odd': seed % 2 == 1}}))", rename={"slope": "c"})
        self.estimates(self.study(rival, test_levels=0.5), "out")
        k = sorted(float(fit["k"]) for fit in self.fits())
        found = {row["statistic"]: row for row in rows(self.here / "out/statistics.csv") if row["method"] == "rival"}
        for column, value in (("n", 12), ("mean", sum(k) / 12), ("min", k[0]), ("median", (k[5] + k[6]) / 2),
                              ("sd", (sum((x - sum(k) / 12) ** 2 for x in k) / 11) ** 0.5)):
            self.assertAlmostEqual(float(found["k"][column]), value)
        self.assertAlmostEqual(float(found["odd"]["mean"]), sum(fit["odd"] == "1" for fit in self.fits()) / 12)
        self.assertAlmostEqual(float(rows(self.here / "out/tests.csv")[0]["rejection"]),
                               sum(float(fit["p(c)"]) <= 0.5 for fit in self.fits()) / 12)
        self.assertEqual([row["bias"] for row in rows(self.here / "out/summary.csv") if row["method"] == "rival"],
                         ["0"])

    def test_a_rival_may_only_test_or_often_lack_an_estimate(self):
        said = self.covlab("run", self.study(self.script(
            "print(json.dumps({'tests': {'t': 0.02}} | ({'parameters': {'name': 'c', 'estimate': 1}} if seed % 2 "
            "else {})))")), "--out", "out").stderr
        self.assertEqual([(row["n"], row["rejection"]) for row in rows(self.here / "out/tests.csv")],
                         [("12", "0"), ("12", "1"), ("12", "1")])
        self.assertIn("rival: many of its kept fits have no estimate of c", said)

    def test_a_constant_that_reaches_no_dgp_gets_a_warning(self):
        for truth, warns in ((1, True), ("rho", False)):
            config = small(dgp={"command": ["true"]}, truth={"c": truth}, vary={"rho": [0.1, 0.9]})
            said = self.covlab("check", self.write(config | {"constants": {"rho": 0}})).stderr
            self.assertEqual("Vary options.rho" in said, warns)


class Workers(Programs):
    def test_one_for_each_thread_serves_all_functions_whatever_they_print(self):
        rival = self.worker('''
FUNCTIONS = ["draw", "slope"]
def answer(request, data):
    print("covlab\\n" + "x" * 200000, flush=True)
    print("{}", file=sys.stderr)
    random.seed(request["seed"])
    if request["function"] == "slope":
        return fit(sum(x * y for x, y in zip(data["x"], data["y"])) / sum(x * x for x in data["x"]), seconds=1e-6)
    columns = [{"name": "y"}, {"name": "t", "type": "factor", "levels": ["stay", "go"]}]
    send({"rows": request["rows"], "columns": columns},
         [request["truth"]["c"] * x + random.gauss(0, request["options"]["sd"]) for x in data["x"]],
         [random.randrange(2) for _ in data["x"]])''', function="slope")
        config = self.study(rival, observations=20000, replications=6,
                            dgp={"worker": rival["worker"], "function": "draw", "options": {"sd": 2}})
        one = self.estimates(config, "one", "--threads", 1)
        self.assertEqual(len(self.lines("started")), 1)
        self.assertEqual(self.estimates(config, "out", "--threads", 2), one)
        self.assertLessEqual(len(self.lines("started")), 3)
        self.assertEqual(sorted(self.lines("left")), sorted(self.lines("started")))
        self.assertEqual({float(fit["seconds"]) for fit in self.fits()}, {1e-6})
        slopes = [float(row["mean"]) for row in rows(self.here / "out/summary.csv") if row["parameter"] == "c"]
        self.assertAlmostEqual(slopes[0], slopes[1], 3)
        self.assertAlmostEqual(slopes[1], 1, delta=0.03)

    def test_a_crash_a_hang_or_a_broken_frame_costs_one_fit_and_the_start_costs_no_time(self):
        config = self.study(self.worker('''
if not os.path.exists("calls"): time.sleep(2.5)
def answer(request, data):
    note("calls", "x")
    call = len(open("calls").read().split())
    if call == 2: os.abort()
    if call == 4: sys.exit("gave up")
    if call == 6: time.sleep(600)
    if call == 8: return os.write(4, b"not a frame at all")
    fit(1)''', time_limit=2), replications=9)
        self.estimates(config, "out", "--threads", 1)
        self.assertEqual([fit["status"] for fit in self.fits()], ["converged", "failed"] * 4 + ["converged"])
        for fit, cause in zip(self.fits()[1::2], ("signal 6", "gave up", "time limit", "not a whole frame")):
            self.assertIn(cause, fit["message"])
        self.assertEqual(len(self.lines("started")), 5)

    def test_nothing_outlives_covlab(self):
        children = '''
for new_session in (False, True):
    note("pids", subprocess.Popen(["sleep", "600"], start_new_session=new_session).pid)
note("pids", os.getpid())
time.sleep(600)'''
        self.write("import os, subprocess, time\nnote = lambda name, text: print(text, file=open(name, 'a'))"
                   + children, "once.py")
        for rival in (self.worker("def answer(*_):" + children.replace("\n", "\n    ")),
                      {"name": "rival", "command": ["sh", "-c", f"{sys.executable} once.py; true"]}):
            for how in (signal.SIGKILL, signal.SIGINT):
                self.write("", "pids")
                process = self.start(self.study(rival), "--threads=1", "--redo=rival")
                self.wait_until(lambda: len(self.lines("pids")) == 3)
                process.send_signal(how)
                self.wait_until(lambda: not any(map(is_alive, self.lines("pids"))))
                process.wait()

    def test_a_suspended_job_keeps_its_time(self):
        config = self.study(self.worker('''
def answer(request, data):
    start = time.time()
    note("called", "x")
    while not os.path.exists("go"): time.sleep(0.01)
    fit(1, seconds=time.time() - start)''', time_limit=3), replications=1)
        process = self.start(config)
        self.wait_until(lambda: self.lines("called"))
        job = (process.pid, int(self.lines("started")[0]))
        for pid in job:
            os.kill(pid, signal.SIGSTOP)
        time.sleep(3.5)
        self.write("", "go")
        for pid in job:
            os.kill(pid, signal.SIGCONT)
        self.assertEqual(process.wait(), 0)
        self.assertEqual(self.fits()[0]["status"], "converged")
        self.assertLess(float(self.fits()[0]["seconds"]), 3)


class NoResults(Programs):
    def test_a_killed_program_is_tried_again_by_the_next_run(self):
        kill = "if os.path.exists('trouble') and %s %% 2: os.kill(os.getpid(), %d)\n"
        once = self.script(kill % ("seed", 9) + "print(json.dumps({'parameters': {'name': 'c', 'estimate': seed}}))")
        rivals = [once, {"name": "rival", "command": ["sh", "-c", f"{sys.executable} rival.py; exit $?"]},
                  self.worker(f"def answer(request, data):\n    {kill % ('request[KEY]', 15)}    fit(request[KEY])\n"
                              "KEY = 'seed'")]
        for k, rival in enumerate(rivals):
            config = self.study(rival)
            plain = self.estimates(config, f"plain{k}")
            self.write("", "trouble")
            said = self.covlab("run", config, "--out", f"out{k}", status=1).stderr
            self.assertRegex(said, r"incomplete: \d+ fits .* 'rival'.* killed by signal")
            self.assertIn("the run lacks", self.refused("summarize", f"out{k}"))
            (self.here / "trouble").unlink()
            self.assertEqual(self.estimates(config, f"out{k}"), plain)

    def test_what_cannot_start_is_no_result(self):
        self.write("#!/no/such/interpreter\n", "script").chmod(0o755)
        broken = self.worker("import a_missing_package")
        for k, (rival, cause) in enumerate((({"name": "rival", "command": ["./script"]}, "could not start"),
                                            (broken, "a_missing_package"))):
            self.assertIn(cause, self.covlab("run", self.study(rival), "--out", f"out{k}", status=1).stderr)
        self.assertLess(len(self.lines("started")), 6)
        self.covlab("summarize", "out1", "--partial")
        self.assertEqual([fit["method"] for fit in rows(self.here / "out1/fits.csv")], ["joint"] * 12)
        said = self.covlab("run", self.study(dgp={"command": ["./script"]}), "--out", "dgp", status=1).stderr
        self.assertIn("12 fits could not be made", said)
        misspelt = self.worker("FUNCTIONS = ['slope', 'level']", function="slop")
        self.assertIn("serves slope, level", self.covlab("run", self.study(misspelt), "--out", "name", status=1).stderr)


class Redo(Programs):
    def edition(self, value, fails="seed % 2", **keys):
        self.write(f"VALUE = {value}", "helper.py")
        return self.study(self.script(
            f"exec(open('helper.py').read())\nprint(seed, file=open('calls', 'a'))\nassert not {fails}\n"
            "if os.path.exists('trouble') and seed % 3 == 0: os.kill(os.getpid(), 9)\n"
            "print(json.dumps({'parameters': [{'name': 'c', 'estimate': VALUE}]}))", files=["helper.py"], **keys))

    def values(self, config, *words):
        self.write("", "calls")
        self.estimates(config, "out", *words)
        return [row["estimate"] for row in rows(self.here / "out/estimates.csv") if row["method"] == "rival"]

    def test_failed_fits_and_then_all(self):
        first = self.values(self.edition(1))
        ours, failed = self.fits("joint"), [fit["status"] == "failed" for fit in self.fits()]
        self.assertTrue(0 < sum(failed) < 12)
        before = snapshot(self.here / "out")
        self.assertRegex(self.refused("run", self.edition(2), "--out", "out"), r"(?s)files\[helper.py\].*--redo")
        self.assertIn("options.k", self.refused("run", self.edition(2, options={"k": 1}), "--out", "out",
                                                "--redo-failed", "rival"))
        self.assertIn("Did you mean", self.refused("run", self.edition(2), "--out", "out", "--redo", "rivals"))
        self.assertEqual(snapshot(self.here / "out"), before)

        mended = self.values(self.edition(2, fails=False), "--redo-failed", "rival")
        self.assertEqual(mended, ["2" if was_failed else kept for was_failed, kept in zip(failed, first)])
        self.assertEqual(len(self.lines("calls")), sum(failed))
        self.assertIn("only its failed fits", self.covlab("summarize", "out").stderr)
        self.assertEqual(self.values(self.edition(2, fails=False)), mended)

        self.assertEqual(self.values(self.edition(3, fails=False, options={"k": 1}), "--redo", "rival"), ["3"] * 12)
        self.assertNotIn("only its failed fits", self.covlab("summarize", "out", "--out", "copy").stderr)
        self.assertEqual((self.here / "copy/estimates.csv").read_bytes(),
                         (self.here / "out/estimates.csv").read_bytes())
        self.assertEqual(self.fits("joint"), ours)
        records = self.here / "out/records/shard-1-of-1.log"
        self.assertTrue(records.read_bytes().startswith(before[records][0]))

    def test_the_same_command_goes_on_with_a_redo_and_shards_share_one(self):
        self.values(self.edition(1, fails=False))
        config = self.edition(2, fails=False)
        self.write("", "trouble")
        self.covlab("run", config, "--out", "out", "--redo", "rival", status=1)
        (self.here / "trouble").unlink()
        self.assertEqual(self.values(config, "--redo", "rival"), ["2"] * 12)
        self.assertTrue(all(int(seed) % 3 == 0 for seed in self.lines("calls")))
        self.write("", "calls")
        for shard in ("1/2", "2/2", "1/2"):
            done = self.covlab("run", config, "--out", "out", "--redo", "rival", "--shard", shard)
        self.assertIn("already redone", done.stderr)
        self.covlab("summarize", "out")
        self.assertEqual(len(self.lines("calls")), 12)

    def test_a_test_against_a_changed_method_is_redone_with_it(self):
        config = small(vary={}) | {"tests": [{"name": "LR", "type": "lr", "against": "apart", "methods": "joint"}]}
        self.estimates(self.write(config), "out")
        config["methods"][1]["model"]["fixed"] = {"a": 0}
        self.assertIn("'joint' is tested against it", self.refused("run", self.write(config), "--out", "out",
                                                                   "--redo", "apart"))
        self.assertEqual(self.estimates("study.json", "out", "--redo", "apart", "--redo", "joint"),
                         self.estimates("study.json", "fresh"))

    def test_a_file_that_is_not_there_is_named(self):
        self.assertIn("helpr.py", self.refused("check", self.study(self.script("", files=["helpr.py"]))))
