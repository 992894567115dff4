"""Changes to the docstrings that Griffe reads from the source."""

from typing import Any

import griffe

from corads_train.studies.runner import OPTIONS_HELP


class RunOptions(griffe.Extension):
    """A study's docstring gets the options that all studies share only when it is imported."""

    def on_function_instance(self, *, func: griffe.Function, **_: Any) -> None:
        decorators = [str(decorator.value) for decorator in func.decorators]
        if func.docstring and "documents_run_options" in decorators:
            options = OPTIONS_HELP.replace("Run options:", "Other Parameters:")
            func.docstring.value += f"\n{options}"


class HiddenConstructors(griffe.Extension):
    """Users get results from functions, so a constructor with private arguments is not shown."""

    def on_class(self, *, cls: griffe.Class, **_: Any) -> None:
        constructor = cls.members.get("__init__")
        if isinstance(constructor, griffe.Function) and any(
            parameter.name.startswith("_") for parameter in constructor.parameters
        ):
            cls.del_member("__init__")
