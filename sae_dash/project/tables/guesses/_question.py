"""What is to be estimated from a column of microdata."""

from sae_dash.project.state import Question
from sae_dash.readers import Table

from .. import names
from .._question import answers_in
from .._workspace import Workspace
from ._answers import is_two_way, non_answers_in, usual_non_answers, wordings, yes_among
from ._profiles import Changes, profiles

_MOST_CATEGORIES = 60


def guess_question(workspace: Workspace, response: str) -> Changes:
    """The question that a column answers, with its answers and non-answers."""
    table = workspace.table("survey")
    column = table.find(response)
    answers, _ = _answers(table, column)
    labelled = bool(answers) and answers.keys() <= table.labels(column).keys()
    question: Question = "mean"
    if table.kind(column) == "text" or labelled or is_two_way(list(answers)):
        question = "share"
    elif profiles(table)[column].says(names.INCOME):
        question = "income"
    return {"data.design.question": question} | following_question(workspace, column, question)


def following_question(workspace: Workspace, response: str | None, question: str) -> Changes:
    """Fills the settings that this question needs, and clears those of the others."""
    table = workspace.table("survey")
    follows: Changes = {"answers": (), "reviewed": None}
    if response in table.columns:
        answers, follows["non_answers"] = _answers(table, response)
        follows["answers"] = yes_among(answers) if question == "share" else ()
        if question == "share":
            follows["reviewed"] = tuple(answers_in(workspace.whole().table("survey"), response))
    if question != "ratio":
        follows["denominator"] = None
    if question != "income":
        follows |= {"line_column": None, "threshold": None}
    return {f"data.design.{name}": value for name, value in follows.items()}


def _answers(table: Table, column: str) -> tuple[dict[str, str], tuple[str, ...]]:
    """The wording of each real answer, if there are few, and the codes of the non-answers."""
    left_out = non_answers_in(table, column)
    if profiles(table)[column].distinct > _MOST_CATEGORIES:
        return {}, left_out
    worded = {code: words for code, words in wordings(table, column).items() if code not in left_out}
    # A label that is not a non-answer's makes 9 an answer like any other.
    left_out += tuple(code for code in usual_non_answers(list(worded)) if not worded[code])
    return {code: words for code, words in worded.items() if code not in left_out}, left_out
