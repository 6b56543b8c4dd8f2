"""Writing a study out: figures, data, and one page that needs no other file."""

import platform
from base64 import b64encode
from collections.abc import Sequence
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from chainpath import __version__
from chainpath.evaluation.reproduction import claims as rules
from chainpath.evaluation.reproduction import tables
from chainpath.evaluation.reproduction.claims import Claim
from chainpath.evaluation.reproduction.figures import exhibits
from chainpath.evaluation.reproduction.plan import NETWORKS
from chainpath.evaluation.reproduction.study import Study

PAGE = "report.html"


def write_report(folder: Path, study: Study, claims: Sequence[Claim]) -> None:
    """Write the page, and beside it each figure as PNG, SVG and CSV and the tables' data as CSV."""
    figures = []
    for exhibit in exhibits(study):
        exhibit.figure.write(folder / exhibit.stem)
        figures.append((exhibit, b64encode((folder / f"{exhibit.stem}.svg").read_bytes()).decode()))
    tables.write_data(folder, study, claims)
    templates = Environment(loader=PackageLoader(__package__, "."), autoescape=True, undefined=StrictUndefined)
    html = templates.get_template(PAGE).render(
        version=__version__,
        machine=f"{platform.system()} on {platform.machine()}, Python {platform.python_version()}",
        plan=study.plan,
        claims=claims,
        rules=rules,
        idle_fit=rules.best_fit_for_idle_nodes(study),
        figures=figures,
        totals=[tables.totals(study, network) for network in NETWORKS],
        run_times=tables.run_times(study.on_grid_seeds()),
        choices=tables.choices(),
        sensitivity=tables.sensitivity(study.on_grid_seeds()),
    )
    (folder / PAGE).write_text(html, encoding="utf-8")
