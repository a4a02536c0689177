"""What each release offered and wrote, as it is kept in released/."""

import gzip
import json
from dataclasses import dataclass
from pathlib import Path

import pytest


@dataclass(frozen=True)
class Release:
    folder: Path

    def read(self, name):
        return json.loads((self.folder / name).read_text("utf-8"))

    def schemas(self):
        return {path.stem: self.read(path) for path in sorted((self.folder / "schemas").glob("*.json"))}

    def log(self):
        """The topic and payload of each public message that was recorded."""
        _, *lines = map(json.loads, gzip.decompress((self.folder / "recorded.jsonl.gz").read_bytes()).splitlines())
        public = self.schemas()
        return [(line["topic"], line["payload"]) for line in lines if line["topic"].split("/")[0] in public]


RELEASES = [Release(path.parent) for path in sorted(Path(__file__).parents[1].glob("released/*/options.json"))]
assert RELEASES

every_release = pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.folder.name, scope="module")


def each(cases):
    """Runs a test for every `case` that `cases(release)` gives."""
    pairs = [pytest.param(r, case, id=f"{r.folder.name}-{case}") for r in RELEASES for case in cases(r)]
    return pytest.mark.parametrize(("release", "case"), pairs)
