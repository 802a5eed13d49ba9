import onlinecip
import pytest
from hypothesis import HealthCheck, settings
from onlinecip import reference

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(params=[onlinecip, reference], ids=["native", "reference"])
def engine(request):
    """A module that has `OnlineCIP` and `OnlineCLP`."""
    return request.param


@pytest.fixture(params=["guarded", "paper", "greedy"])
def policy(request):
    return request.param


@pytest.fixture
def examples(request):
    return request.config.rootpath / "examples"


@pytest.fixture
def sample(examples):
    """The path of the sample instance."""
    return examples / "data" / "edge_sites.jsonl"
