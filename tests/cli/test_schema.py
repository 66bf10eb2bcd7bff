"""The schema beside the program, on other spellings of the shipped configs."""
import copy
import json

import jsonschema

from support.harness import ROOT, Case, shipped

SCHEMA = jsonschema.Draft202012Validator(json.loads((ROOT / "configs/covlab.schema.json").read_text()))
USERS_KEYS = {"truth", "constants", "start", "fixed", "let", "derived", "vary", "bounds", "indexes", "options",
              "levels", "shares", "labels", "digits", "missing"}


def places(value, path=()):
    yield path, value
    members = value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    for key, member in members:
        yield from places(member, (*path, key))


def kind_of(path):
    return tuple("*" if isinstance(key, int) or before in USERS_KEYS else key for before, key in zip(("", *path), path))


def changed(config, path, value, **constants):
    config = owner = copy.deepcopy(config)
    for key in path[:-1]:
        owner = owner[key]
    owner[path[-1]] = value
    config["constants"] = {**config.get("constants", {}), **constants}
    return config


class Schema(Case):
    def complaint(self, config):
        """Empty if the program gets as far as the data."""
        said = self.refused("fit", self.write(config), "absent.csv")
        return "" if "cannot open absent.csv" in said else said

    def test_both_take_a_list_of_one_without_brackets_and_a_constant_for_a_number_or_neither_does(self):
        tried, differing = set(), []
        for file in sorted((ROOT / "configs").rglob("*.json"), key=lambda one: one.stat().st_size):
            config = {**shipped(file), "folder": str(file.parent)}
            if "schema" in file.name or self.complaint(config):
                continue
            for path, value in places(config):
                is_list = isinstance(value, list) and len(value) > 0 and type(value[0]) in (str, int, float)
                if (kind_of(path), is_list) in tried or not (is_list or type(value) in (int, float)):
                    continue
                tried.add((kind_of(path), is_list))
                usual = changed(config, path, value[:1]) if is_list else config
                other = changed(config, path, value[0]) if is_list else changed(config, path, "K9", K9=value)
                # A list that is too short is wrong with its brackets too, and then says nothing.
                if self.complaint(usual) or not SCHEMA.is_valid(usual):
                    continue
                said = self.complaint(other)
                # A name or a text may spell a constant, which only the program can tell.
                is_text = not is_list and said and SCHEMA.is_valid(changed(config, path, "not a formula"))
                if bool(said) == SCHEMA.is_valid(other) and not is_text:
                    differing.append((file.name, path, said))
        self.assertEqual(differing, [])
        self.assertGreater(len(tried), 80)
