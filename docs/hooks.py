"""Puts the examples into the site, so that the pages' links to them work there as they do in a checkout."""

from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parents[1]


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for path in sorted(ROOT.glob("examples/*.py")):
        page = f"# {path.name}\n\n```python\n{path.read_text(encoding='utf-8')}```\n"
        files.append(File.generated(config, f"examples/{path.stem}.md", content=page))
    return files


def on_page_markdown(markdown: str, **_: object) -> str:
    for path in ROOT.glob("examples/*.py"):
        markdown = markdown.replace(f"(../examples/{path.name})", f"(examples/{path.stem}.md)")
    return markdown
