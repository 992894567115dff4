"""Griffe reads docstrings from the source, where a study's lacks the options that all share."""

from typing import Any

import griffe

from corads_train.studies.runner import OPTIONS_HELP


class RunOptions(griffe.Extension):
    def on_function_instance(self, *, func: griffe.Function, **_: Any) -> None:
        decorators = [str(decorator.value) for decorator in func.decorators]
        if func.docstring and "documents_run_options" in decorators:
            options = OPTIONS_HELP.replace("Run options:", "Other Parameters:")
            func.docstring.value += f"\n{options}"
