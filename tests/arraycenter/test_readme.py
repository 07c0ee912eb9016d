import re

from tests.support.site import ROOT


def test_the_readmes_commands_reproduce_the_published_figures(site):
    (site.folder / "examples").symlink_to(ROOT / "examples")
    section = (ROOT / "README.md").read_text().partition("## Reproduce")[2].split("```")[1]
    commands = re.findall(r"^arraycenter (.*)", section, re.MULTILINE)
    printed = "".join(site.run(*command.split()).stdout for command in commands)
    for figure in ("MTBF: 15.85 h", "1,897.68", "Runs: 33", "Backlog at end: 112", "XX.F3.41.SHZ"):
        assert figure in printed


def test_links_in_the_docs_lead_somewhere():
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for target in re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name}: {target}"
