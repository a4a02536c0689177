import re
from xml.etree import ElementTree

from railtwin.svg.plots import svg_page


def test_a_diagrams_rules_apply_to_no_other_kind_of_diagram():
    styles = "text { fill: #444 }\n.down, g .up { fill: none }", "text { fill: #222 }"
    one, other = (ElementTree.fromstring(svg_page(10, 10, style, [])) for style in styles)
    scope = one.get("class")
    assert scope != other.get("class")
    rules = re.sub(r"\s+", " ", one.findtext("{*}style"))
    assert rules == f".{scope} text {{ fill: #444 }} .{scope} .down, .{scope} g .up {{ fill: none }}"
