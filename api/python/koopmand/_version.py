"""The package's version, which the wheels take from here."""

__version__ = "0.1.0"
