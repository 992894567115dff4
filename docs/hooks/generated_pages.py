"""The site's pages that are no files: the README as its front page, and the docstrings."""

import importlib
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

PACKAGES = ("corads_gym", "corads_gym.reading", "corads_agents", "corads_train")
README = Path(__file__).parent.parent.parent / "README.md"


def on_files(files: Files, config: MkDocsConfig) -> Files:
    pages = {f"api/{package}.md": _docstrings(package) for package in PACKAGES}
    pages["index.md"] = README.read_text("utf-8").replace("](docs/", "](")
    for path, text in pages.items():
        files.append(File.generated(config, path, content=text))
    return files


def on_page_markdown(markdown: str, **_: object) -> str:
    return markdown.replace("](../../README.md", "](../index.md")


def _docstrings(package: str) -> str:
    module = importlib.import_module(package)
    # `corads_train` keeps the names that need torch out of `__all__`.
    names = dir(module) if package == "corads_train" else module.__all__
    introduction = "These are the docstrings of the names in the [API reference](../api.md)."
    entries = (f"::: {package}.{name}" for name in sorted(names, key=str.lower))
    return "\n\n".join([f"# {package}", introduction, *entries])
