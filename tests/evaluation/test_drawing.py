from xml.etree import ElementTree

import pytest
from matplotlib.collections import LineCollection
from matplotlib.patches import FancyArrowPatch

from chainpath.evaluation.drawing import draw_placement, save_placement
from chainpath.model.errors import InputError
from chainpath.model.network import Network
from chainpath.model.placement import Placement, Refusal, Stop
from chainpath.model.request import Request
from chainpath.networks.example import example

NETWORK = example()[0]
REQUEST = Request("r", "a", "d", 10.0, ("transcoder", "nat"))
STOPS = Stop("transcoder", "d", 2), Stop("nat", "b", 3)
BACK_AND_FORTH = Placement(REQUEST, "exact", 18.0, tuple("abdbd"), (0, 3, 3, 3), STOPS)


def test_each_crossing_has_its_own_arrow_and_each_stop_its_number():
    (axes,) = draw_placement(NETWORK, BACK_AND_FORTH).axes
    arrows = [patch.get_path().vertices for patch in axes.patches if isinstance(patch, FancyArrowPatch)]
    assert [path[2][0] > path[0][0] for path in arrows] == [True, True, False, True]
    assert len({round(path[1][1]) for path in arrows[1:]}) == 3
    assert {"source", "1  transcoder\ndestination", "2  nat"} <= {text.get_text() for text in axes.texts}


def test_a_refusal_marks_what_is_full_and_says_why():
    (axes,) = draw_placement(NETWORK, Refusal(REQUEST, "exact", "link-capacity", "too full", (0, 1), ("b",))).axes
    assert [len(lines.get_segments()) for lines in axes.collections if isinstance(lines, LineCollection)] == [9, 2]
    assert "Refused by exact (link-capacity): too full" in {text.get_text() for text in axes.texts}
    assert {"link without room", "node without room"} <= {text.get_text() for text in axes.get_legend().texts}


@pytest.mark.parametrize(("name", "start"), [("walk.PNG", b"\x89PNG"), ("walk.svg", b"<?xml")])
def test_equal_answers_give_equal_files(name, start, tmp_path):
    for folder in "xy":
        save_placement(NETWORK, BACK_AND_FORTH, tmp_path / folder / name)
    assert (tmp_path / "x" / name).read_bytes() == (tmp_path / "y" / name).read_bytes()
    assert (tmp_path / "x" / name).read_bytes().startswith(start)


def test_names_stay_text(tmp_path):
    name = "$\\x$--><a>\x01東"
    alone = Placement(Request("r", name, name, 1.0, (name,)), name, 0.0, (name,), (), (Stop(name, name, 0),))
    save_placement(Network(nodes=[{"id": name, "group": name}]), alone, tmp_path / "walk.svg")
    assert not [element for element in ElementTree.parse(tmp_path / "walk.svg").iter() if element.tag.endswith("}a")]


def test_another_format_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"\.png or \.svg"):
        save_placement(NETWORK, BACK_AND_FORTH, tmp_path / "walk.gif")
    assert not list(tmp_path.iterdir())
