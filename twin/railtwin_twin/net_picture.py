"""Checks a fuzzy Petri net, and draws it as SVG, with places as circles and transitions as bars."""

from collections import defaultdict
from html import escape
from pathlib import Path

from railtwin.bundled import find
from railtwin.formats.output_folder import OutputFolder
from railtwin.scenario.fuzzy_net import INPUTS, FuzzyNet, read_fuzzy_net
from railtwin.svg.plots import svg_page
from railtwin_wayside.inference import transitions_of

_LEFT, _COLUMN, _ROW, _TOP = 220, 150, 34, 30
_STYLE = (
    "text { font: 11px sans-serif; fill: #222; paint-order: stroke; stroke: #fff; stroke-width: 3 } "
    "circle { stroke: #222 } path { stroke: #1f5fa8; stroke-opacity: .45; fill: none }"
)
_FILLS = {"red": "#d6453d", "yellow": "#f2c230", "green": "#2f9e58"}


def check_net(name: str, out: Path | None) -> FuzzyNet:
    net = read_fuzzy_net(find(name, "signalling"))
    if out:
        with OutputFolder(out, ("net.svg",)).finishing() as draft:
            (draft / "net.svg").write_text(net_svg(net), "utf-8")
    return net


def net_svg(net: FuzzyNet) -> str:
    """Truth flows from left to right."""
    transitions = transitions_of(net)
    columns = {("place", f"{name}: {label}"): 0 for name in INPUTS for label in net.input(name).sets}
    for transition in transitions:
        column = 3 if transition.join == "and" else 5 if transition.outputs[0] in _FILLS else 1
        columns["transition", transition.name] = column
        columns |= {("place", place): column + 1 for place in transition.outputs}
    members = defaultdict(list)
    for node, column in columns.items():
        members[column].append(node)
    height = _ROW * max(map(len, members.values()))
    at = {
        node: (_LEFT + _COLUMN * column, round(_TOP + height * (index + 0.5) / len(nodes)))
        for column, nodes in members.items()
        for index, node in enumerate(nodes)
    }
    parts = []
    for name, _, inputs, outputs, _ in transitions:
        bar = at["transition", name]
        arcs = [(at["place", place], bar) for place in inputs] + [(bar, at["place", place]) for place in outputs]
        parts += [
            f'<path d="M{x0} {y0}C{(x0 + x1) / 2} {y0} {(x0 + x1) / 2} {y1} {x1} {y1}"/>' for (x0, y0), (x1, y1) in arcs
        ]
    for name, join, _, _, certainty in transitions:
        x, y = at["transition", name]
        label = (name if join == "and" else "OR") + f" ×{certainty:g}" * (certainty < 1)
        parts.append(f'<rect x="{x - 2}" y="{y - 10}" width="5" height="20"/>')
        parts.append(f'<text x="{x + 8}" y="{y - 4}">{escape(label)}</text>')
    for (kind, name), (x, y) in at.items():
        if kind == "place":
            parts.append(f'<circle cx="{x}" cy="{y}" r="8" fill="{_FILLS.get(name.rpartition(" ")[2], "#fff")}"/>')
            side = f'x="{x - 14}" y="{y + 4}" text-anchor="end"' if x == _LEFT else f'x="{x + 12}" y="{y - 5}"'
            parts.append(f"<text {side}>{escape(name)}</text>")
    return svg_page(_LEFT + 6 * _COLUMN + 70, height + 2 * _TOP, _STYLE, parts)
