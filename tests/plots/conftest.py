from tests.cli.conftest import hard, small

__all__ = ["hard", "small"]
