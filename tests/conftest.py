import subprocess

import pytest
from places import PROGRAM


@pytest.fixture
def cli(tmp_path):
    """Runs the program in an empty folder, and checks that it ends as expected and without a traceback."""

    def run(*arguments, code=0, **options):
        done = subprocess.run(
            [*PROGRAM, *map(str, arguments)],
            cwd=tmp_path,
            capture_output=True,
            text=True,
            timeout=600,
            **options,
        )
        assert "Traceback" not in done.stderr
        assert done.returncode == code, done.stderr
        return done

    return run


@pytest.fixture
def invoke(tmp_path, monkeypatch):
    """The same commands inside this process, which spares the start-up. Errors arrive as exceptions."""
    from click.testing import CliRunner

    from norta_bench.cli import program

    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        return (
            CliRunner()
            .invoke(program, list(map(str, arguments)), catch_exceptions=False, standalone_mode=False)
            .stdout
        )

    return run


@pytest.fixture
def no_figures(monkeypatch):
    """For tests of the store: figures take most of a small run's time."""
    from norta_bench.bench.report import write

    monkeypatch.setattr(write, "_write_figures", lambda drawings, *_: dict.fromkeys(drawings))
