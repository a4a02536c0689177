import json
import re

import jsonschema
import pytest
import yaml

from invoking import command
from railtwin.bundled import bundled
from railtwin.errors import InputError
from servers import CASES, ROOT, summary_in

PUBLISHED = ROOT / "docs" / "scenario.schema.json"
VALIDATOR = jsonschema.Draft202012Validator(json.loads(PUBLISHED.read_text("utf-8")))


def as_an_editor_sees(text):
    return json.loads(json.dumps(yaml.load(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader)), default=str))


@pytest.mark.usefixtures("own_cache")
def test_the_starter_runs_to_time_and_its_commented_lines_are_valid(tmp_path):
    command("init", path := tmp_path / "mine.yaml")
    command("run", path, "--out", tmp_path)
    assert (summary_in(tmp_path)["arrived"], summary_in(tmp_path)["max_delay_s"]) == (2, pytest.approx(0, abs=5))
    fuller = re.sub(r"(?m)^# (prayer|disturbances|  - )", r"\1", path.read_text("utf-8"))
    assert len(as_an_editor_sees(fuller)["disturbances"]) == 2
    VALIDATOR.validate(as_an_editor_sees(fuller))
    path.write_text(fuller, "utf-8")
    assert command("check", path, "--json")["trains"] == 2


def test_init_overwrites_nothing(tmp_path):
    (tmp_path / "mine.yaml").write_text("mine")
    with pytest.raises(InputError, match="exists already"):
        command("init", tmp_path / "mine.yaml")
    assert (tmp_path / "mine.yaml").read_text() == "mine"


def test_the_published_schema_is_current():
    VALIDATOR.check_schema(VALIDATOR.schema)
    assert command("schema") == VALIDATOR.schema, "run: railtwin schema > docs/scenario.schema.json"


@pytest.mark.parametrize(
    "path", [bundled("scenarios")["tehran-metro-1"], CASES / "one-loop.yaml"], ids=lambda p: p.stem
)
def test_the_schema_accepts_good_scenarios(path):
    VALIDATOR.validate(as_an_editor_sees(path.read_text("utf-8")))


def test_the_schema_accepts_the_examples_of_the_docs():
    pages = [(ROOT / "docs" / name).read_text("utf-8") for name in ("scenario.md", "spreadsheets.md")]
    examples = [example for page in pages for example in re.findall(r"(?s)```yaml\n(.*?)```", page)]
    assert len(examples) > 1
    for example in examples:
        VALIDATOR.validate({"stations": [], "trains": []} | as_an_editor_sees(example))


@pytest.mark.parametrize(
    "text",
    [
        "stations: [{id: A, trakcs: 3}]",
        "stations: [{id: A, tracks: 0}]",
        "stations: {file: a.csv, shet: A}",
        "trains: [{id: 1, depart: noon}]",
        "trains: [{id: 1, run_min: [0]}]",
        "stock: {coach: {mass_t: 1}}",
        "dispatch: {horizon_min: 1}",
        "signalling: semaphore",
    ],
)
def test_the_schema_refuses_mistakes(text):
    assert not VALIDATOR.is_valid({"stations": [], "trains": []} | as_an_editor_sees(text))
