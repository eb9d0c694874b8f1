import os
import shlex
import signal
import subprocess
import sys
import time

import pytest

import planner
from planner.cli import options, output
from planner.cli.main import main
from planner.problems import base, registry


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Runs a command line beside a copy of capital-budget, and returns its status, output and errors."""
    monkeypatch.chdir(tmp_path)
    planner.init("capital-budget", "m")

    def run(line):
        with pytest.raises(SystemExit) as stop:
            main(shlex.split(line))
        return stop.value.code, *capsys.readouterr()

    return run


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "planner", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "pandas", "pydantic", "pyomo", "matplotlib"}
    assert all(
        f"  {name} " in done.stdout for name in ("init", "run", "follow", "compare", "sweep", "fit", "reproduce")
    )


def test_the_defaults_are_those_of_the_api():
    assert (options.DEFAULT_GAP, options.DEFAULT_SEED) == (base.DEFAULT_GAP, base.DEFAULT_SEED)


def test_version_and_the_list_of_models(command):
    assert command("--version") == (0, f"planner {planner.__version__}\n", "")
    assert "capital-budget" in command("init")[1]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run absent.toml", "absent.toml: no such file"),
        ("run m --gap 5", "--gap: found 5"),
        ("run m --time-limit nan", "--time-limit: found nan"),
        ("run m --set chose=1", "did you mean 'choose'"),
        ("value m --set choose", "write KEY=VALUE"),
        ("check m --scenario tight", "no scenario is called 'tight'"),
        ("run m --out m/model.toml", "is a file"),
        ("init capital-budget m", "already has model.toml"),
        ("follow absent prices.csv", "absent: no such folder"),
        ("follow m prices.csv", "planner run"),
        ("run '\x1b[2J'", r"\x1b[2J: no such file"),
    ],
)
def test_bad_input_exits_2(command, line, message):
    status, shown, errors = command(line)
    assert (status, shown) == (2, "")
    assert message in errors


def test_check_validates_every_scenario(command, tmp_path):
    status, shown, _ = command("check m")
    assert status == 0
    assert "spend_2027" in shown
    with (tmp_path / "m" / "model.toml").open("a") as file:
        file.write("[scenarios.a]\nchose = 1\n[scenarios.b]\nexclude = 2\n")
    status, _, errors = command("check m")
    assert status == 2
    assert "(scenario a): chose" in errors
    assert "(scenario b): exclude" in errors


def test_check_takes_an_override_that_mends_the_file(command, tmp_path):
    (tmp_path / "m" / "capital-budget.csv").rename(tmp_path / "m" / "other.csv")
    assert command("check m --set candidates=other.csv")[0] == 0


def test_an_impossible_model_keeps_the_earlier_result_and_each_remedy_can_be_pasted(command, tmp_path):
    command("run m --out out --no-report")
    earlier = (tmp_path / "out" / "summary.json").read_bytes()
    line = "run m --out out --no-report --set limits.co2_saved.min=600"
    status, _, errors = command(line)
    assert status == 3
    assert (tmp_path / "out" / "summary.json").read_bytes() == earlier
    remedies = [text for text in errors.splitlines() if text.startswith("    --set")]
    assert {command(line + remedy)[0] for remedy in remedies} == {0}


@pytest.mark.parametrize(
    ("error", "status", "message"),
    [
        (planner.OutOfTimeError("too slow"), 4, "too slow"),
        (ZeroDivisionError("oops"), 1, "PLANNER_DEBUG"),
        (MemoryError(), 1, "out of memory"),
    ],
)
def test_other_failures_have_their_status_and_no_traceback(command, monkeypatch, error, status, message):
    def fail(*_):
        raise error

    monkeypatch.setattr(registry, "run", fail)
    monkeypatch.delenv("PLANNER_DEBUG", raising=False)
    found, _, errors = command("run m")
    assert found == status
    assert message in errors
    assert "Traceback" not in errors


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
def test_ctrl_c_does_not_wait_for_a_solver_that_never_stops():
    script = """if True:
        import signal, threading, time
        from planner.cli.main import app, main
        signal.signal(signal.SIGINT, signal.default_int_handler)
        @app.command()
        def solve():
            threading.Thread(target=time.sleep, args=(600,)).start()
            print("solving", flush=True)
            time.sleep(600)
        main(["solve"])"""
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        try:
            process.stdout.readline()
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=60)[1].strip() == b"Interrupted."
        finally:
            process.kill()
    assert process.returncode == 130


def test_output_to_an_ascii_pipe(command):
    line = [sys.executable, "-m", "planner", "check", "m", "--set", "name=₹ plan"]
    done = subprocess.run(line, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "ascii"}, check=True)
    assert done.stdout.startswith(rb"\u20b9 plan")


def test_long_work_shows_its_stage_on_stderr(capsys, monkeypatch):
    monkeypatch.setattr(output, "_QUIET_SECONDS", 0.01)
    seen = ""
    with output.progress() as report:
        report("Solving")
        for _ in range(3_000):
            if "Solving" in (seen := seen + capsys.readouterr().err):
                break
            time.sleep(0.01)
    assert "s] Solving" in seen
