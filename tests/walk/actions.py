"""What a user may do next. To add an action, add a function here.

It takes a `User`, and makes no move where the pages offer it none.
"""

from dataclasses import dataclass
from random import Random

from . import controls as c
from .projects import Kind
from .readers.documents import grids
from .tab import Tab

ACTIONS = {}


def action(weight):
    def register(function):
        ACTIONS[function] = weight
        return function

    return register


@dataclass
class User:
    tab: Tab
    kind: Kind
    chance: Random

    def find(self, slug, *starts):
        return (
            self.tab.page(slug).find(*starts)
            if slug in [*self.tab.page("export").steps, "indicators"]
            else []
        )

    def vary(self, controls):
        """Give one of these another of its options."""
        if not (usable := [control for control in controls if control.others]):
            return False
        control = self.chance.choice(usable)
        value = self.chance.choice(control.others)
        if control.kind == "tick":
            return self.tab.tick(control.page, control.path, control.item, value)
        return self.tab.set(control.page, control.path, value)

    def type(self, slug, path, value):
        box, text = self.tab.page(slug).control(path), str(value or "")
        return box and box.value != text and self.tab.set(slug, path, text or None)

    def press(self, slug, *actions):
        buttons = [button for action in actions for button in self.tab.page(slug).offers(action)]
        return bool(buttons) and self.tab.press(slug, *self.chance.choice(buttons))

    def sometimes(self, share):
        return self.chance.random() < share

    def fit(self):
        self.type("fit", c.REPLICATES, 10)
        return self.press("fit", c.FIT)

    def then_fit(self, changed):
        """Most steps should end with current results."""
        return changed and self.sometimes(0.85) and self.fit()


def mend(user):
    """The way back to current results, which a walk mostly takes when it has none."""
    tab = user.tab
    if tab.page("export").sends_to == "benchmark":
        if not user.press("benchmark", c.CONFIRM_TARGETS, c.STOP):
            user.vary(user.find("benchmark", c.VIEW_PERIOD, c.VIEW_GROUP))
        return
    if tab.page("export").sends_to in c.CHANGE_PAGES:
        for path in c.SPAN:
            tab.set("export", path, None)
        return
    user.press("export", c.CHOOSE_MODEL)
    if not user.fit() or tab.page("export").obstacle:
        kinds = user.find("fit", c.KIND)
        if not (user.sometimes(0.5) and user.vary(kinds)):
            user.vary(user.find("fit", c.MODEL))
        user.fit()


@action(4)
def model_kind(user):
    user.then_fit(user.vary(user.find("fit", c.KIND)))


@action(4)
def model_option(user):
    options = [
        each for each in user.find("fit", c.MODEL, c.PERIOD_ALONE) if each.path not in (c.KIND, c.TERMS)
    ]
    user.then_fit(user.vary([each for each in options if not c.is_view(each.path)]))


@action(3)
def covariates(user):
    user.then_fit(
        user.vary([each for each in user.find("fit", c.TERMS) if each.value or each.item in ("x1", "x2")])
    )


@action(1)
def fit(user):
    user.fit()


@action(3)
def add_model(user):
    if len(user.tab.page("models").offers(c.CHOOSE_MODEL)) < 2 and user.press("models", c.ADD_MODEL):
        user.vary(user.find("fit", c.KIND, c.TERMS) if user.sometimes(0.5) else user.find("fit", c.KIND))
        user.then_fit(True)


@action(5)
def choose_or_delete_model(user):
    user.press("models", c.CHOOSE_MODEL if user.sometimes(0.6) else c.DELETE_MODEL)


@action(2)
def add_indicator(user):
    if len(user.tab.page("indicators").offers(c.REMOVE_INDICATOR)) < 3:
        added = user.vary(user.find("indicators", c.TO_ADD)) and user.press("indicators", c.ADD_INDICATORS)
        if added and user.sometimes(0.8):
            user.press("indicators", c.ESTIMATE_ALL)


@action(2)
def remove_indicator(user):
    user.press("indicators", c.REMOVE_INDICATOR)


@action(4)
def estimate_all(user):
    user.press("indicators", c.ESTIMATE_ALL)


@action(5)
def regions_and_populations(user):
    sensible = {c.REGION: (None, "region", "zone"), c.POPULATION: (None, "population", "households")}
    slugs = ("data", "benchmark", *c.CHANGE_PAGES)
    menus = [each for slug in slugs for each in user.find(slug, *sensible, c.GROUP_POPULATION)]
    if menus:
        menu = user.chance.choice(menus)
        liked = sensible.get(menu.path, (None, "first_people", "second_people"))
        if values := [value for value in menu.others if value in liked]:
            user.tab.set(menu.page, menu.path, user.chance.choice(values))
            user.then_fit(user.tab.page("export").sends_to == "fit")


@action(12)
def benchmark(user):
    if not user.find("benchmark", c.SOURCE):
        return
    for path, share in ((c.BY_REGION, 0.4), (c.SOURCE, 0.3), (c.METHOD, 0.5)):
        if user.sometimes(share):
            user.vary(user.find("benchmark", path))
    origins = user.find("benchmark", c.ORIGIN)
    if user.sometimes(0.4) or all(each.value is None for each in origins):
        user.vary(origins)
    level = _typical_value(user)
    for box in user.find("benchmark", c.TARGET, c.TARGETS, c.ERROR, c.ERRORS):
        size = (
            user.chance.uniform(0.01, 0.06)
            if box.path.startswith(c.ERROR)
            else user.chance.uniform(0.85, 1.15)
        )
        user.type("benchmark", box.path, f"{level * size:.3g}")
    user.press("benchmark", c.APPLY)


def _typical_value(user):
    """In the units that targets are typed in."""
    rows = grids(user.tab.page("fit")).areas.values()
    values = [row["estimate"].value for row in rows if row["estimate"] is not None] or [1]
    mean = sum(values) / len(values)
    return 100 * mean if abs(mean) < 1 else mean


@action(3)
def stop_benchmarking(user):
    user.press("benchmark", c.STOP)


@action(10)
def add_up(user):
    user.press("benchmark", c.ADD_UP)


@action(6)
def span(user):
    user.vary([each for slug in c.CHANGE_PAGES for each in user.find(slug, *c.SPAN)])


@action(4)
def upload_the_next_survey(user):
    done = sum(move[0] == "upload" and move[3] in user.kind.later for move in user.tab.moves)
    for name in user.kind.later[done : done + 1]:
        is_round = user.tab.page("publish").offers(("compare-release",)) and user.sometimes(0.7)
        user.then_fit(user.tab.upload("data", c.NEXT_ROUND if is_round else "survey", name))


@action(3)
def release_rule(user):
    user.vary(user.find("release", *c.RULE))


@action(5)
def release_limits(user):
    if boxes := user.find("release", *c.CAUTION, *c.SUPPRESS):
        path = user.chance.choice(boxes).path
        user.type(
            "release", path, user.chance.choice((5, 10, 20) if path in c.CAUTION else (12, 21, 26, 33.3, 60))
        )


@action(2)
def exception_to_the_rule(user):
    user.press("release", c.OWN_RULE, c.PROJECT_RULE)


@action(6)
def for_the_public(user):
    user.vary(user.find("export", c.PUBLIC))


@action(2)
def language(user):
    user.vary(user.find("export", c.LANGUAGE))


@action(1)
def title(user):
    user.type("export", c.TITLE, user.chance.choice(("Well-being", "Need & <want>", None)))


@action(1)
def definition(user):
    user.type("export", user.chance.choice(c.DEFINITIONS), user.chance.choice(("As <typed>", None)))


@action(3)
def publish(user):
    if user.sometimes(0.3):
        user.vary(user.tab.page("publish").find(c.LEFT_OUT))
    if user.press("publish", c.PREPARE) and user.press("publish", c.PUBLISH) and user.sometimes(0.7):
        user.press("publish", c.LINK)


@action(2)
def links_and_releases(user):
    user.press("publish", c.LINK, c.UNLINK, c.DISCARD, c.LEAD)


@action(3)
def publish_the_look_of_the_map(user):
    user.press("map", c.PUBLISH_CLASSES, c.PUBLISH_MAP, c.UNPUBLISH_MAP)


@action(2)
def show_the_chosen_model(user):
    user.press("export", c.SHOW_MODEL)


@action(8)
def undo(user):
    for _ in range(user.chance.choice((1, 1, 2, 4))):
        user.press("export", c.UNDO)


@action(3)
def redo(user):
    user.press("export", c.REDO)


@action(3)
def go_to_a_point(user):
    user.press("history", c.GO_TO_POINT)


@action(14)
def view(user):
    menus = [each for slug in ("export", "direct") for each in user.find(slug, c.VIEW)]
    user.vary(list({each.path: each for each in menus}.values()))


@action(6)
def map_view(user):
    user.vary(user.find("map", c.VIEW_MAP))


VIEWS = (view, map_view)
