import tomllib

from servers import ROOT, railtwin


def test_the_version_is_the_packages():
    version = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["version"]
    result = railtwin("--version")
    assert (result.returncode, result.stdout) == (0, f"railtwin {version}\n")


def test_help_offers_the_version_without_looking_it_up():
    result = railtwin("--help", PYTHONPROFILEIMPORTTIME="1")
    imported = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert "--version" in result.stdout
    assert imported & {"typer", "importlib.metadata", "numpy", "pydantic"} == {"typer"}
