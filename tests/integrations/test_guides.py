from guides import run_examples


def test_botorch_guide():
    assert run_examples("docs/botorch.md", "print(*batch.shape)") == "4 6"


def test_optuna_guide():
    assert run_examples("docs/optuna.md", "print(len(study.best_trials) > 3)") == "True"


def test_readme():
    assert run_examples("README.md", "print(len(study.best_trials) > 10)", slice(1, 2)) == "True"
