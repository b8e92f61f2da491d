from tests.analysis.lifetime.conftest import fitted, reference, reference_file, strengths  # noqa: F401
