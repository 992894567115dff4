"""The errors that the command reports without loading the library."""


class MissingExtraError(ImportError):
    """A feature needs packages that the core install leaves out."""
