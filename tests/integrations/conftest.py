import pytest


@pytest.fixture(autouse=True)
def _torch(request):
    """The Optuna tests also run where there is no torch."""
    if "optuna" not in request.path.name:
        import torch
        from botorch.acquisition.multi_objective import logei

        torch.set_num_threads(1)  # The matrices are tiny.
        torch.manual_seed(0)
        logei._load_attempted = True  # Its C++ kernel takes a minute to compile; values are alike.
