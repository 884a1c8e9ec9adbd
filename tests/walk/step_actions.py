"""What a user may do to the steps that prepare a table.

The checks know the areas, regions and populations by name, so these steps leave those as they are.
"""

from .actions import action

NEW, SAVE, CANCEL, EDIT = ("step-new",), ("step-add",), ("step-cancel",), ("step-edit",)
_MOST_STEPS = 4
_RENAMED = {"covariates": ("x1", "x2"), "survey": ("weight", "n", "income_var", "poverty_var", "year")}
_RENAMED_AND_BACK = {
    "covariates": ("area", "name", "region", "population", "first_people"),
    "survey": ("area", "income", "spending", "poverty", "poor", "deaths", "owner", "place", "schooling"),
}


def _typed(user, do, **controls):
    return all(user.tab.set("data", f"draft.typed|{do}.{name}", text) for name, text in controls.items())


def _opened(user, role, do):
    is_open = user.press("data", NEW)
    return is_open and user.tab.set("data", "draft.role", role) and user.tab.set("data", "draft.do", do)


def _closed(user, *, save=True):
    """The form or the question, if there is one. A warning says that the analysis would lose a column."""
    page = user.tab.page("data")
    is_safe = not any("The analysis uses" in notice for notice in page.notices)
    if page.offers(CANCEL) and not (save and is_safe and user.press("data", SAVE)):
        user.press("data", CANCEL)
    user.then_fit(user.tab.page("export").sends_to == "fit")


def _has_room(user):
    page = user.tab.page("data")
    return page.offers(NEW) and len(page.offers(EDIT)) < _MOST_STEPS


def _fill_in(user):
    """With a step that suits the table that the form is for."""
    number, text = user.chance.choice((2, 3, 5)), user.tab.page("data").text
    if "households" in text.partition("The columns' names")[2][:200]:
        name = user.chance.choice(("x2", "x3", "x4"))
        expression = user.chance.choice(
            (f"x2 + x1 ^ 2 / {number}", f"x3 * {number}", f"abs(x2 - 1 / {number})")
        )
        return user.tab.set("data", "draft.do", "compute") and _typed(
            user, "compute", name=name, expression=expression
        )
    condition = f"schooling < {1.5 + number / 5}" if user.kind.units else f"area != 'Z{number}'"
    return user.tab.set("data", "draft.do", "keep") and _typed(user, "keep", condition=condition)


@action(3)
def add_or_insert_a_step(user):
    if _has_room(user):
        is_inserted = user.sometimes(0.4) and user.press("data", ("step-insert",))
        if is_inserted or _opened(user, user.chance.choice(("survey", "covariates")), "keep"):
            _closed(user, save=_fill_in(user))


@action(2)
def edit_a_step(user):
    if user.press("data", EDIT):
        do = user.tab.page("data").value("draft.do")
        if do == "rename":
            _typed(user, do, name=f"column {user.chance.randrange(1000)}")
        else:
            _fill_in(user)
        _closed(user, save=user.sometimes(0.9))


@action(3)
def move_switch_or_remove_a_step(user):
    if user.press("data", *[(f"step-{name}",) for name in ("up", "down", "off", "on", "remove")]):
        _closed(user, save=user.sometimes(0.7))


def _renamed(user, columns):
    role = user.chance.choice(list(columns))
    if not (_has_room(user) and _opened(user, role, "rename")):
        return None
    held = user.tab.page("data").control("draft.typed|rename.column").options
    if choices := [name for name in columns[role] if name in held]:
        column = user.chance.choice(choices)
        if _typed(user, "rename", column=column, name=f"new {column}") and user.press("data", SAVE):
            return role
    return None


@action(1)
def rename_a_column(user):
    made = len(user.tab.moves)
    _renamed(user, _RENAMED)
    if len(user.tab.moves) > made:
        _closed(user, save=False)


@action(1)
def rename_a_column_and_back(user):
    made = len(user.tab.moves)
    if role := _renamed(user, _RENAMED_AND_BACK):
        own = [each for each in user.tab.page("data").offers(("step-remove",)) if each[1].startswith(role)]
        user.tab.press("data", *own[-1])
    if len(user.tab.moves) > made:
        _closed(user)
