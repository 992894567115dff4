"""The subcommands. Each has `add_arguments(parser)`, and `run(arguments)` to give an `Output`.

They import the library inside `run`, so that `corads --help` loads none of it.
"""

from typing import Any

Output = tuple[dict[str, Any], str] | tuple[dict[str, Any], str, str]
"""The result as a JSON document, and as text; then perhaps what standard error says after it."""
