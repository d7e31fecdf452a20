"""Why a price was what it was."""

from flexreplay.explanation.answer import Explanation
from flexreplay.explanation.price import explain_price

__all__ = ["Explanation", "explain_price"]
