from servers import sandbox  # noqa: F401  (until tests/conftest.py has it)
