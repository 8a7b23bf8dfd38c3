"""From the text of an expression to Python's syntax tree, which is read and never run.

Python sees only placeholders for names and numbers. So any name will do, `lambda` too, and nothing
but the signs below can reach its parser. A node's position leads back to the user's token.
"""

import ast
import re
from bisect import bisect_right
from itertools import accumulate, pairwise
from typing import NamedTuple

from decomp.errors import ModelError
from decomp.model.files.limits import MOST_CHARACTERS, MOST_NESTING, MOST_TOKENS

_SIGNS = {sign: sign for sign in ("**", "<=", ">=", "==", "!=", *"+-*/(),<>=")} | {
    "^": "**",
    "\N{MINUS SIGN}": "-",
    "\N{EN DASH}": "-",  # what a word processor makes of a minus between spaces
    "\N{MULTIPLICATION SIGN}": "*",
    "\N{LESS-THAN OR EQUAL TO}": "<=",
    "\N{GREATER-THAN OR EQUAL TO}": ">=",
}
_INFIX_WORDS = ("and", "or", "if", "else")
_HINTS = {"&": " Write 'and'.", "|": " Write 'or'.", "'": " Write der(x).", "[": " Use round brackets."}
_NUMBER = re.compile(r"(?:[0-9]+(?:_[0-9]+)*\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
NAME, NUMBER = "n", "0"


class Token(NamedTuple):
    text: str
    column: int
    python: str

    def error(self, problem: str) -> ModelError:
        return ModelError(f"column {self.column}: {problem}")


def tokens_of(text: str) -> list[Token]:
    if len(text) > MOST_CHARACTERS:
        raise ModelError(f"it is over the limit of {MOST_CHARACTERS} characters. Split it into several equations.")
    tokens: list[Token] = []
    start = 0
    while start < len(text):
        if text[start].isspace():
            start += 1
        else:
            tokens.append(_token(text, start, tokens[-1] if tokens else None))
            start += len(tokens[-1].text)
    if len(tokens) > MOST_TOKENS:
        raise ModelError(f"it is over the limit of {MOST_TOKENS} names, numbers and signs. Split it, or use sum().")
    for index, (token, following) in enumerate(pairwise(tokens)):
        if token.text == "not" and following.python in (NAME, NUMBER, "("):
            tokens[index] = token._replace(python="not")
    return tokens


def _token(text: str, start: int, previous: Token | None) -> Token:
    if number := _NUMBER.match(text, start):
        return Token(number[0], start + 1, NUMBER)
    for sign in (text[start : start + 2], text[start]):
        if sign in _SIGNS:
            return Token(sign, start + 1, _SIGNS[sign])
    if not text[start].isidentifier():
        raise ModelError(f"column {start + 1}: {text[start]!r} cannot be used.{_HINTS.get(text[start], '')}")
    end = start + 1
    while end < len(text) and f"_{text[end]}".isidentifier():
        end += 1
    word = text[start:end]
    # Only a sign can follow a value, so there `or` is no name; anywhere else it is.
    infix = word in _INFIX_WORDS and previous is not None and previous.python in (NAME, NUMBER, ")")
    return Token(word, start + 1, word if infix else NAME)


class Tree:
    """`root` is the tree of some tokens. `column` is where something is missing, if there are none."""

    def __init__(self, tokens: list[Token], column: int = 1) -> None:
        if not tokens:
            raise ModelError(f"column {column}: a value is missing.")
        _check_order(tokens)
        self._tokens = tokens
        self._starts = [0, *accumulate(len(token.python) + 1 for token in tokens[:-1])]
        try:
            self.root = ast.parse(" ".join(token.python for token in tokens), mode="eval").body
        except SyntaxError as error:
            token = self._at((error.offset or self._starts[-1] + 1) - 1)
            hint = " Every 'if' needs an 'else'." if "else" in error.msg else ""
            raise token.error(f"this cannot be read, from {token.text!r} on.{hint}") from None
        except (RecursionError, MemoryError):
            raise too_deep(tokens[0]) from None

    def token(self, node: ast.expr) -> Token:
        """The first one of a node."""
        return self._at(node.col_offset)

    def _at(self, offset: int) -> Token:
        return self._tokens[max(bisect_right(self._starts, offset) - 1, 0)]


def too_deep(token: Token) -> ModelError:
    return token.error(f"this nests past the limit of {MOST_NESTING} levels. Give a part of it a name of its own.")


def _check_order(tokens: list[Token]) -> None:
    """Values and signs alternate, and brackets pair up. Python's own messages would speak of Python."""
    opened: list[Token] = []
    previous = ""
    for token in tokens:
        after_value = previous in (NAME, NUMBER, ")")
        starts_value = token.python in (NAME, NUMBER, "(", "not")
        if token.python == "=":
            raise token.error("this '=' is one too many. To compare two values, write ==, < or >.")
        if after_value and starts_value and (previous, token.python) != (NAME, "("):
            raise token.error(f"a sign such as * is missing before {token.text!r}.")
        if not after_value and not starts_value and token.python not in ("+", "-"):
            raise token.error(f"a value is missing before {token.text!r}.")
        if token.python == "," and not opened:
            raise token.error("a comma only separates a function's arguments. Decimals take a point.")
        if token.python == "(":
            opened.append(token)
            if len(opened) > MOST_NESTING:
                raise too_deep(token)
        elif token.python == ")":
            if not opened:
                raise token.error("this ')' closes nothing.")
            opened.pop()
        previous = token.python
    if opened:
        raise opened[-1].error("this '(' is never closed.")
    if previous not in (NAME, NUMBER, ")"):
        raise tokens[-1].error(f"a value is missing after {tokens[-1].text!r}.")
