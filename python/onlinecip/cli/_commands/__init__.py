"""A file for each command, with its ``HELP``, ``add_arguments`` and ``run``."""
