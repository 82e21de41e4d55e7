"""The optimiser's benchmark suite measures what it says, and keeps its sets apart."""

import re
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

pytest.importorskip("pandas")
pytest.importorskip("scipy")
BENCHES = Path(__file__).parents[1] / "benches"
if not (BENCHES / "suite").is_dir():
    pytest.skip("the benchmarks are absent", allow_module_level=True)
sys.path.append(str(BENCHES))

from suite import catalogue, cli, results, runner  # noqa: E402
from suite.problem import History  # noqa: E402

SETS = ("tuning", "reporting")
SYNTHETIC = ["lab", "corner", "batches", "gates", "rugged", "many", "categories"]


def runs(set_name, families=catalogue.FAMILIES, problems="", quick=False):
    return catalogue.Selection(set_name, Path("absent"), families, problems, quick).runs()


def with_known_optimum():
    wanted = "^(?!keane|.*buchwald|.*perera)"
    return {r.key.problem: r.entry for s in SETS for r in runs(s, SYNTHETIC, wanted)}.values()


def coco_numbers(set_name, prefix):
    found = (re.search(r"-f(\d+)-i(\d+)", r.key.problem) for r in runs(set_name, problems=prefix))
    return [set(map(int, column)) for column in zip(*(m.groups() for m in found), strict=True)]


@pytest.mark.parametrize("entry", with_known_optimum(), ids=lambda entry: entry.name)
def test_the_optimum_scores_about_1_and_moves_with_the_seed(entry):
    if "wfg" in entry.name:
        pytest.importorskip("pymoo")
    problem, other = entry.build(1), entry.build(2)
    count = len(problem.optimum)
    history = History(*problem.truth(problem.function(problem.optimum)), [0, count])
    # A sample of a front with many objectives leaves gaps.
    assert 1 - 0.02 * problem.objectives < problem.judge(history)["score"] < 1.001
    assert problem.optimum.min() >= 0
    assert not np.array_equal(problem.optimum[0], other.optimum[0])


def test_the_sets_are_large_and_share_no_seed():
    tuning, reporting = ({run.key.seed for run in runs(name)} for name in SETS)
    assert min(len(tuning), len(reporting)) >= 200
    assert not tuning & reporting


@pytest.mark.parametrize("set_name", SETS)
def test_the_quick_runs_are_a_subset_with_every_family(set_name):
    quick = {run.key for run in runs(set_name, quick=True)}
    assert quick < {run.key for run in runs(set_name)}
    assert {key.family for key in quick} == set(catalogue.FAMILIES) - {"timings"}


@pytest.mark.parametrize("prefix", ["biobj", "bbob"])
def test_the_sets_share_no_coco_function(prefix):
    assert not coco_numbers("tuning", prefix)[0] & coco_numbers("reporting", prefix)[0]


def test_reserved_problems_are_absent():
    assert coco_numbers("tuning", r"-i\d")[1] == {2, 3, 4, 5}
    assert coco_numbers("reporting", r"-i\d")[1] == {1}
    for set_name in SETS:
        assert not coco_numbers(set_name, "bbob|constraints")[0] & {8, 15, 32, 45}
        assert {run.key.problem[:2] for run in runs(set_name, ["engineering"])} == {"RE"}


def test_a_label_resumes_and_refuses_other_settings(tmp_path, capsys):
    command = ["run", "a", "--problems", "^plane$", "--quick", "--jobs", "1", f"--out={tmp_path}"]
    assert cli.main(command) == 0
    kept = (tmp_path / "a.jsonl").read_text()
    assert cli.main(command) == 0
    assert (tmp_path / "a.jsonl").read_text() == kept
    assert cli.main(["compare", "a", "a", f"--out={tmp_path}"]) == 0
    assert "+0.000 ± 0.000" in capsys.readouterr().out
    with pytest.raises(SystemExit):
        cli.main([*command, "--contestant", "random"])
    assert "was run with" in capsys.readouterr().err


def test_a_run_that_raises_is_reported_and_tried_again(tmp_path):
    run, setup = runs("tuning", ["corner"])[0], results.Setup("random")
    broken = replace(run, entry=replace(run.entry, build=lambda seed: 1 / 0))
    runner.complete(results.Label(tmp_path, "a"), setup, [broken], jobs=1)
    label = results.Label(tmp_path, "a")
    assert "ZeroDivisionError" in label.errors([run.key])[0]
    runner.complete(label, setup, [run], jobs=1)
    assert results.Label(tmp_path, "a").has_finished(run.key)
