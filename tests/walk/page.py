"""A drawn page, as a user finds things on it."""

import json
from dataclasses import dataclass

import orjson


@dataclass(frozen=True)
class Control:
    page: str
    path: str
    kind: str
    value: object
    options: tuple = ()
    item: str | None = None

    @property
    def others(self):
        return [option for option in self.options if option != self.value]


def nodes(tree):
    if isinstance(tree, list):
        for child in tree:
            yield from nodes(child)
    elif isinstance(tree, dict) and "props" in tree:
        yield tree["props"]
        yield from nodes(tree["props"].get("children"))


def words(tree):
    if isinstance(tree, list):
        return " ".join(filter(None, map(words, tree)))
    if isinstance(tree, dict):
        return words(tree.get("props", tree).get("children"))
    return "" if tree is None else str(tree)


class Page:
    def __init__(self, slug, body, rail):
        self.slug, self.text = slug, words(body)
        self._nodes, beside = list(nodes(body)), list(nodes(rail))
        self.controls = [self._control(node) for node in self._nodes + beside if "data-setting" in node]
        self.buttons = [
            (node["data-action"], node.get("data-argument", ""))
            for node in self._nodes
            if "data-action" in node and not node.get("disabled")
        ]
        self.links = [node["href"] for node in self._nodes if node.get("href")]
        self.steps = [node["id"][5:] for node in beside if str(node.get("id")).startswith("step-")][1:]
        self.lead = words(self._of_class("lead-in")[:1])
        self.notices = [words(node) for node in self._of_class("callout")]
        # What stands in for a page that is not ready, and the page that it sends the user to.
        empty = self._of_class("empty")
        self.obstacle = words(empty)
        ways = [node["href"] for each in empty for node in nodes(each["children"]) if "href" in node]
        self.sends_to = ways[0].split("?")[0].rsplit("/", 1)[-1] if ways else None

    def find(self, *starts):
        return [control for control in self.controls if control.path.startswith(starts)]

    def control(self, path):
        return next((control for control in self.controls if control.path == path), None)

    def value(self, path):
        return control.value if (control := self.control(path)) else None

    def offers(self, action):
        return [button for button in self.buttons if button[: len(action)] == action]

    def grids(self):
        """Each as a list of rows by heading."""
        return [
            [
                {column["headerName"]: row[int(column["field"])] for column in node["columnDefs"]}
                for row in node["rowData"]
            ]
            for node in self._nodes
            if "rowData" in node
        ]

    def figure(self, id):
        drawn = [
            node["data-figure"] for node in self._nodes if node.get("id") == id and "data-figure" in node
        ]
        return orjson.loads(drawn[0]) if drawn else None

    def _of_class(self, name):
        return [node for node in self._nodes if name in (node.get("className") or "").split()]

    def _control(self, holder):
        kind, item = holder["data-kind"], holder.get("data-item")
        inner = next(node for node in nodes(holder["children"]) if "value" in node)
        value, options = inner["value"], ()
        if kind == "select":
            value = json.loads(value)
            options = [
                json.loads(option["value"]) for option in inner["options"] if not option.get("disabled")
            ]
        elif kind == "slider":
            options = json.loads(item)
            value = options[value]
        elif kind == "radio":
            options = [json.loads(item)]
            value = options[0] if value else None
        elif kind in ("switch", "tick"):
            options = (False, True)
        return Control(self.slug, holder["data-setting"], kind, value, tuple(options), item)
