"""The limbkit application: command line, launch files, replay and reports."""

__version__ = "0.1.0"
