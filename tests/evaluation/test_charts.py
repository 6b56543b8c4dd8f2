import csv
from xml.etree import ElementTree

from chainpath.evaluation.charts import blocking_chart
from chainpath.evaluation.intervals import Estimate
from chainpath.evaluation.style import styles
from chainpath.placement.registry import ALGORITHMS

CURVE = {1: Estimate(2, 0.5), 2: Estimate(5, 1)}


def test_algorithms_tell_apart_in_grey_and_keep_their_look_in_any_company():
    looks = styles(["mine:first", *ALGORITHMS, "mine:second"])

    for key in "color", "linestyle", "marker":
        assert len({look[key] for look in looks.values()}) == len(looks)
    assert styles(["balanced"])["balanced"] == looks["balanced"]


def test_names_stay_text_in_the_picture_and_the_table(tmp_path):
    network, algorithm = "=$\\frac{$ --> <b>\x1b", "_private:place"
    chart = blocking_chart({network: {algorithm: CURVE}})

    chart.write(tmp_path / "chart")

    assert ElementTree.parse(tmp_path / "chart.svg").getroot().tag.endswith("svg")
    assert [text.get_text() for text in chart.figure().legends[0].get_texts()] == [algorithm]
    assert list(csv.reader((tmp_path / "chart.csv").read_text().splitlines())) == [
        ["network", "algorithm", "load_erlangs", "blocking_percent", "blocking_percent_low", "blocking_percent_high"],
        [f"'{network}", algorithm, "1", "2", "1.5", "2.5"],
        [f"'{network}", algorithm, "2", "5", "4", "6"],
    ]
