import csv
import io
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from compare import Experiment, run_experiment
from compare.report import plot_tour, save_figures, write_report
from compare.tables.formats import render
from qcars import Solution, Stop, generate
from qcars.library import load
from tests.compare.samples import SOLVERS, comparison_of

HOSTILE = r"=../<img src=x onerror=alert(1)>|$\bad{$ [b]_é中%&#"


@pytest.fixture(scope="module")
def comparison(tmp_path_factory):
    odd = generate(9, 2, "explicit", name=HOSTILE)
    odd.comments = ("</script><script>alert(2)</script>",)
    instances = [odd, *map(load, ("Alder8e", "Birch10n", "Elm14e", "Rowan30n"))]
    store = tmp_path_factory.mktemp("report") / "s.db"
    return run_experiment(
        Experiment(instances, ["exact", "grasp"], runs=2, stop=Stop(20)), store=store
    )


def test_the_page_sorts_filters_logs_no_error_and_requests_nothing(comparison):
    api = pytest.importorskip("playwright.sync_api")
    browser_path = shutil.which("chromium") or pytest.skip("chromium is not on PATH")
    write_report(comparison, "report.html")
    address, complaints, requests = Path("report.html").resolve().as_uri(), [], []
    with api.sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=browser_path).new_page()
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda message: complaints.append(message))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(address)

        def column(number):
            return page.locator(f"#gaps tbody tr:visible td:nth-child({number})").all_inner_texts()

        assert HOSTILE in column(1)
        for order in (["8", "9", "10", "14", "30"], ["30", "14", "10", "9", "8"]):
            page.locator("#gaps th", has_text="Cities").click()
            assert column(2) == order
        page.fill("#filter", "ELM")
        assert column(1) == ["Elm14e"]
        assert (
            page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 9
        )
        page.set_viewport_size({"width": 360, "height": 700})
        assert page.evaluate("document.documentElement.scrollWidth") == 360
    assert not complaints
    assert [url for url in requests if not url.startswith("data:")] == [address]


@pytest.mark.parametrize("as_input", [False, True])
def test_the_latex_compiles_alone_and_within_a_paper(comparison, as_input):
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not on PATH")
    Path("tables.tex").write_text(render(comparison, "latex"))
    Path("paper.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs}\begin{document}\input{tables}After\end{document}"
    )
    ran = subprocess.run(
        ["pdflatex", "-halt-on-error", "paper" if as_input else "tables"],
        capture_output=True,
        stdin=subprocess.DEVNULL,
    )
    assert ran.returncode == 0, ran.stdout[-1500:]


def test_the_best_is_bold_and_the_unproved_starred():
    comparison = comparison_of({"x": {"a": [100], "b": [123456789.25]}})
    assert r"100{*} & \textbf{100} &" in render(comparison, "latex")
    assert r"| 100\* | **100** |" in render(comparison, "markdown")
    assert "123456789.25" in render(comparison, "table")


def test_a_name_stays_text_in_every_format(comparison):
    assert list(csv.reader(io.StringIO(render(comparison, "csv"))))[1][0] == f"'{HOSTILE}"
    assert HOSTILE in render(comparison, "table")
    rows = render(comparison, "markdown").split("\n\n")[1].splitlines()
    assert len({len(re.findall(r"(?<!\\)\|", row)) for row in rows}) == 1
    assert "<img" not in "".join(rows)


@pytest.mark.parametrize(
    ("kind", "start"), [("pdf", b"%PDF"), ("svg", b"<?xml"), ("png", b"\x89PNG")]
)
def test_every_figure_is_saved_inside_its_folder(comparison, kind, start):
    count = save_figures(comparison, "deep/figures", kind, tours=kind == "svg")
    assert count == (4 + 5 if kind == "svg" else 4)
    assert Path("deep/figures/figures.tex").exists() == (kind != "svg")
    files = [path for path in Path().rglob("*") if path.is_file() and path.suffix != ".tex"]
    assert len(files) == count and {path.parent for path in files} == {Path("deep/figures")}
    assert all(path.read_bytes().startswith(start) for path in files)


def test_a_tours_picture_gives_each_cars_costs_and_admits_its_layout(tiny):
    figure = plot_tour(tiny, Solution([0, 2, 3, 4, 0], [0, 0, 0, 1]))
    cars, marks = ([text.get_text() for text in legend.texts] for legend in figure.legends)
    assert cars == ["car 0: driving 40, fee 9", "car 1: driving 25, fee 9"]
    assert marks == ["base", "hand-over", "visited (area by bonus)", "skipped"]
    assert any("laid out from their costs" in text.get_text() for text in figure.texts)


@pytest.mark.parametrize("methods", ["raises", "raises,steady"])
def test_a_store_with_failed_runs_has_a_report(cli, methods):
    specs = ",".join(f"{SOLVERS}:{name}" for name in methods.split(","))
    cli("compare Alder8e --quota 0.5 --runs 2 --store s.db --methods", specs)
    assert cli("report s.db").code == 0
    page = Path("report.html").read_text()
    assert "No method wins" in page and "Failed runs: 2." in page and "ZeroDivisionError" in page
