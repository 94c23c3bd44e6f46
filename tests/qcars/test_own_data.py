"""Plain matrices, arrays with masks or labels, and files that are easily misread."""

import csv
import io
import math
from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from qcars import InputError, Instance, format_instance, parse_instance, read_instance
from tests.qcars.sample_files import EXPLICIT
from tests.truths import ROOT

NAMES = ["Depot", "Cove", "Bay"]
SQUARE = [[0, 10, 25], [11, 0, 20], [26, 21, 0]]


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("0 10 25\n11 0 20\n26 21 0\n", None),
        ("nan;10,0;25\n11;-;20\n26;21;\n", None),
        (",0,1,2\n0,0,10,25\n1,11,0,20\n2,26,21,0\n", None),
        ("Depot,Cove,Bay\n0,10,25\n11,0,20\n26,21,0\n", NAMES),
        ("Depot\t0\t10\t25\nCove\t11\t0\t20\nBay\t26\t21\t0\n", NAMES),
        ("Roads\n,Bay,Depot,Cove\nDepot,25,0,10\nCove,20,11,0\nBay,0,26,21\n", NAMES),
    ],
)
def test_a_plain_matrix_is_an_instance_with_one_car(text, names):
    instance = parse_instance(text)
    assert instance.cost.tolist() == [SQUARE] and instance.bonus is None
    assert instance.city_names == (names and tuple(names))


@pytest.mark.parametrize("count", [3, 20, 150])
def test_names_may_span_lines(count):
    names = [f"Stop {k}\n# {k} Mill Road\nType: depot" for k in range(count)]
    rows = [[name, *(abs(i - j) for j in range(count))] for i, name in enumerate(names)]
    csv.writer(text := io.StringIO()).writerows([["", *names], *rows])
    instance = parse_instance(text.getvalue())
    assert instance.city_names[-1] == names[-1].replace("\n", " ")
    assert instance.cost[0, 0].tolist() == list(range(count))


def test_what_could_be_a_headerless_file_is_read_as_one():
    instance = parse_instance("2 1\n0 5\n6 0\n0 1\n2 0\n")
    assert instance.cost.tolist() == [[[0, 5], [6, 0]]] and instance.fee[0, 1, 0] == 2


def test_a_folder_gives_its_matrices_and_not_its_other_tables(cli):
    Path("data").mkdir()
    pd.DataFrame(SQUARE, NAMES, NAMES).to_csv("data/roads.csv")
    pd.DataFrame(SQUARE, NAMES, NAMES).to_excel("data/book.xlsx")
    Path("data/notes.csv").write_text("name,per_km\nVan,1\nMini,2\n")
    runs = cli("compare data --methods dp --format json").json["runs"]
    assert {run["cost"] for run in runs} == {56} and "notes" not in str(runs)


def test_a_mask_closes_roads():
    masked = np.ma.masked_equal(SQUARE, 25)
    for cost in (masked[None], [masked]):
        assert Instance(cost, np.zeros((1, 3, 3))).cost[0, 0].tolist() == [0, 10, math.inf]
    with pytest.raises(InputError, match="missing"):
        Instance(SQUARE, bonus=np.ma.masked_equal([1, 2, 3], 2))


def test_frames_and_series_are_matched_by_their_labels():
    frame, bonus = pd.DataFrame(SQUARE, NAMES, NAMES), pd.Series([1, 2, 3], NAMES)
    instance = Instance([frame.sort_index(axis=1)], [frame.sort_index()], bonus.sort_index())
    assert instance.cost.tolist() == instance.fee.tolist() == [SQUARE]
    assert instance.bonus.tolist() == [1, 2, 3] and instance.city_names == tuple(NAMES)
    with pytest.raises(InputError, match=r"no city 'Cave'\. Did you mean Cove"):
        Instance(frame, bonus=bonus.rename({"Cove": "Cave"}))


def test_a_narrow_float_is_the_decimal_that_it_prints_as():
    values = (10 ** np.random.default_rng(0).uniform(-6, 11, 400)).astype("float32")
    values[:2] = 0.7, 0.1
    instance = Instance(np.ones((400, 400)), bonus=values, quota=np.float32(0.8))
    assert instance.bonus.tolist() == [float(str(value)) for value in values]
    assert instance.quota == 0.8


def tsplib(kind, points, more=""):
    lines = "".join(f"{k + 1} {x} {y}\n" for k, (x, y) in enumerate(points))
    header = f"TYPE : TSP\nDIMENSION : {len(points)}\nEDGE_WEIGHT_TYPE : {kind}\n"
    return parse_instance(f"{header}NODE_COORD_SECTION\n{lines}{more}")


def test_decimal_degrees_have_geom_and_a_notice_under_geo(caplog):
    points = [(47.75, 7.85), (48.75, 7.85), (47.95, 8.02)]
    assert tsplib("GEOM", points).cost[0, 0, 1] == int(6378388 * math.pi / 180 + 1)
    tsplib("GEO", [(47.45, 7.51), (48.45, 7.51), (47.57, 8.01)])
    assert not caplog.text
    tsplib("GEO", points)
    assert "GEOM" in caplog.text


@pytest.mark.parametrize("kind", ["EUC_2D", "CEIL_2D", "MAN_2D", "ATT"])
def test_rounding_that_destroys_the_distances_gets_a_notice(kind, caplog):
    points = np.random.default_rng(0).random((9, 2))
    tsplib(kind, 1000 * points)
    assert tsplib("EXACT_2D", points).cost[0, 0, 1] == pytest.approx(math.dist(*points[:2]))
    assert not caplog.text
    assert tsplib(kind, points).cost.max() <= 2 and "rounds distances" in caplog.text


def test_a_prize_limit_is_exact_with_prizes_at_full_precision():
    prizes = "".join(f"{k + 1} {p}\n" for k, p in enumerate(np.random.default_rng(1).random(6)))
    points = [(100 * k, k % 2 * 100) for k in range(6)]
    instance = tsplib("EUC_2D", points, f"NODE_SCORE_SECTION\n{prizes}PRIZE_LIMIT : 1\n")
    assert instance.required_bonus == Fraction(1)
    assert parse_instance(format_instance(instance)).required_bonus == Fraction(1)


def test_nan_is_ignored_on_a_diagonal_and_elsewhere_points_to_inf():
    on_diagonal = parse_instance(EXPLICIT.replace(" 21 0 23", " 21 nan 23"))
    assert on_diagonal.content_hash == parse_instance(EXPLICIT).content_hash
    for word in ("nan", "NA"):
        with pytest.raises(InputError, match=r"line 11: .*inf"):
            parse_instance(EXPLICIT.replace(" 21 0 23", f" {word} 0 23"))


def test_the_sample_with_names_opens():
    instance = read_instance(ROOT / "tests/data/named.pcar")
    assert instance.city_names == ("São Paulo", 'A "B" # C', "EOF")
    assert instance.car_names == ("Van",) and instance.cost[0, 0].tolist() == [0, 10, 12]
