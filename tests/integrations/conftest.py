import pytest
import torch
from botorch.acquisition.multi_objective import logei

torch.set_num_threads(1)  # The matrices are tiny.
logei._load_attempted = (
    True  # BoTorch's C++ kernel takes a minute to compile, and changes no value.
)


@pytest.fixture(autouse=True)
def _seeded():
    torch.manual_seed(0)
