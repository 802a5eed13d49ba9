import doctest
import re
import runpy
import subprocess
import sys

import onlinecip


def output_of(script):
    return subprocess.run(
        [sys.executable, script], capture_output=True, text=True, check=True
    ).stdout


def test_a_plan_from_yesterday_helps(examples):
    lines = output_of(examples / "plan_from_yesterday.py").splitlines()
    without, forecast, planned, hindsight = (float(line.split()[-1]) for line in lines)
    assert hindsight <= min(forecast, planned) <= max(forecast, planned) < without


def test_the_sample_is_what_its_generator_makes(examples):
    generator = runpy.run_path(examples / "make_sample.py")
    for name, seed in generator["DAY_SEEDS"].items():
        assert generator["day"](seed) == onlinecip.read(examples / "data" / f"{name}.jsonl")


def test_the_hourly_service_repeats_its_orders_after_a_restart(examples, tmp_path, capsys):
    serve, outputs = runpy.run_path(examples / "hourly_service.py")["serve"], []
    for _ in range(2):
        serve(tmp_path / "fleet.db")
        outputs.append(capsys.readouterr().out)
    assert outputs[0] == outputs[1]
    assert "x year" in outputs[0]


def test_checking_against_the_reference(examples):
    assert output_of(examples / "check_against_reference.py").count("600 rows agree") == 3


def test_docstring_examples():
    for name in ("OnlineCIP", "NamedCIP"):
        test = doctest.DocTestParser().get_doctest(
            getattr(onlinecip, name).__doc__, vars(onlinecip).copy(), name, None, 0
        )
        result = doctest.DocTestRunner().run(test)
        assert result.attempted > 0 == result.failed


def test_the_python_sessions_in_the_docs(request, monkeypatch):
    root, attempted = request.config.rootpath, 0
    monkeypatch.chdir(root)
    for page in [root / "README.md", *sorted(root.glob("docs/*.md"))]:
        text = "\n".join(re.findall(r"```pycon\n(.*?)```", page.read_text("utf-8"), re.DOTALL))
        result = doctest.DocTestRunner().run(
            doctest.DocTestParser().get_doctest(text, {}, page.name, None, 0)
        )
        assert result.failed == 0
        attempted += result.attempted
    assert attempted > 0
