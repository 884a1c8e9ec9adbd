"""Replacing files with later versions, and settling what the data check then asks."""

from . import controls as c
from .actions import action
from .page import nodes, words

_ANSWERS = ("Yes, all of them", "It is ", "It counts", "It does not count")
_MOST_QUESTIONS = 6


def _first_version(user, slot):
    source = getattr(user.tab.site.store.load(user.tab.project).analysis.data, slot)
    return source and source.file.name.rpartition("~")[2]


def _replace(user, slot, version):
    if not (name := _first_version(user, slot)):
        return
    if user.sometimes(0.25):
        user.tab.press("data", "remove", slot)
    if user.tab.upload("data", slot, f"{version}~{name}" if version else name):
        settle(user)
        if user.sometimes(0.5):
            user.press("data", ("forget-file",))
        user.press("export", c.SHOW_MODEL)
        user.press("indicators", c.ESTIMATE_ALL)
        user.then_fit(True)


def _offered(user):
    """The answers to the first question that must be settled. Of columns, only the likeliest."""
    page = user.tab.page("data")
    for callout in page._of_class("error"):
        buttons = [each for each in nodes(callout["children"]) if each.get("data-action") == "remedy"]
        if found := [each for each in buttons if words(each).startswith(_ANSWERS)]:
            is_answer = any(words(each) == "It does not count" for each in found)
            return [each["data-argument"] for each in (found if is_answer else found[:1])]
    return []


@action(1)
def settle(user):
    for _ in range(_MOST_QUESTIONS):
        if not (offered := _offered(user)):
            return
        user.tab.press("data", "remedy", user.chance.choice(offered))


@action(3)
def correct_a_file(user):
    _replace(user, user.chance.choice(("survey", "covariates")), user.chance.choice(("corrected", "")))


@action(3)
def rename_a_column_in_a_file(user):
    _replace(user, user.chance.choice(("survey", "covariates")), "renamed")


@action(1)
def bring_a_new_answer(user):
    if user.kind.units:
        _replace(user, "survey", "answered")
