"""The manual's commands work, and its links and keys are whole."""
import json
import re
import shlex

from support.harness import ROOT, Case, rows

PAGES = [ROOT / "README.md", ROOT / "results/README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / "docs" / page).read_text(), re.S | re.M)


def keys_of(schema):
    if isinstance(schema, list):
        return {key for item in schema for key in keys_of(item)}
    if not isinstance(schema, dict):
        return set()
    return set(schema.get("properties", {})) | keys_of(list(schema.values()))


class Docs(Case):
    def test_the_tutorial(self):
        for text, name in zip(blocks("tutorial.md", "json"), ("wages.json", "visits.json")):
            self.write(text, name)
        for line in "".join(blocks("tutorial.md", "sh")).splitlines():
            program, *words = shlex.split(line)
            self.assertEqual(program, "covlab")
            self.covlab(*words)
        bias = {(row["design"], row["method"]): float(row["bias"])
                for row in rows(self.here / "wages/summary.csv") if row["parameter"] == "b_school"}
        self.assertLess(bias["2", "naive"], 2 * bias["1", "naive"])
        self.assertLess(bias["1", "naive"], -0.05)
        self.assertLess(abs(bias["2", "joint"]), 0.01)
        self.assertIn(r"\toprule", (self.here / "wages/table.tex").read_text())
        self.assertEqual(len(rows(self.here / "probabilities.csv")), 1000)
        cover = {row["method"]: float(row["coverage"])
                 for row in rows(self.here / "visits/summary.csv") if row["parameter"] == "b"}
        self.assertGreater(cover["inflated"], 0.92)
        self.assertLess(cover["poisson"], 0.85)

    def test_every_link_leads_to_a_file(self):
        for page in PAGES:
            for target in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text()):
                self.assertTrue((page.parent / target).exists(), f"{page.name}: {target}")

    def test_the_reference_names_every_key_of_the_schema(self):
        text = (ROOT / "docs/config.md").read_text()
        schema = json.loads((ROOT / "configs/covlab.schema.json").read_text())
        self.assertEqual([key for key in keys_of(schema) if f"`{key}`" not in text], [])
