"""What an indicator's figures are of."""

from dataclasses import dataclass

from sae_dash.language import Phrases

DEFINITION_LABELS = Phrases(
    {
        "definition": "Definition",
        "unit": "Unit",
        "population": "Population",
        "reference_period": "Reference period",
        "source": "Source",
    },
    "part of an indicator's definition",
)


@dataclass(frozen=True)
class Definition:
    """In words that anyone may read. What is not known is empty.

    Attributes:
        poverty_line: A sentence that follows the definition. It is never typed, so it cannot go stale.
    """

    unit: str = ""
    reference_period: str = ""
    source: str = ""
    population: str = ""
    definition: str = ""
    poverty_line: str = ""

    def labelled(self) -> dict[str, str]:
        """The parts that are known, by their labels."""
        texts = {name: getattr(self, name) for name in DEFINITION_LABELS}
        if self.poverty_line:
            texts["definition"] = f"{as_sentence(self.definition)} {self.poverty_line}".strip()
        return {DEFINITION_LABELS[name]: text for name, text in texts.items() if text}


def as_sentence(text: str) -> str:
    return text if not text or text.endswith((".", "!", "?", "…")) else f"{text}."
