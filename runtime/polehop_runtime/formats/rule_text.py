"""A rule as a formula, such as `TN - min(DFH, DFNT) + RE - DFH`. Text and code convert without loss."""

from __future__ import annotations

import re

from polehop_runtime.errors import InputError
from polehop_runtime.formats.fields import shown
from polehop_runtime.formats.rule import FEATURES, OPERATORS, Rule, Symbol

MAX_CHARACTERS = 4000
MAX_NESTING = 100
_TOKEN = re.compile(r"(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?|[A-Za-z_]\w*|\S", re.ASCII)
_TYPOGRAPHY = str.maketrans("−–×·÷\u00a0", "--**/ ")  # as pasted from a paper or a word processor
_BINDING = {"+": 1, "-": 1, "*": 2, "/": 2}
_ATOM = 3


def format_rule(rule: Rule) -> str:
    stack: list[tuple[str, int]] = []
    for symbol in rule.postfix():
        if not isinstance(symbol, str):
            stack.append((repr(symbol).removesuffix(".0"), _ATOM))
        elif symbol not in OPERATORS:
            stack.append((symbol, _ATOM))
        else:
            (right, right_binding), (left, left_binding) = stack.pop(), stack.pop()
            if symbol not in _BINDING:
                stack.append((f"{symbol}({left}, {right})", _ATOM))
                continue
            binding = _BINDING[symbol]
            left = f"({left})" if left_binding < binding else left
            right = f"({right})" if right_binding <= binding else right  # rounding depends on the order
            stack.append((f"{left} {symbol} {right}", binding))
    return stack[0][0]


def parse_rule(text: str, source: str = "the rule") -> Rule:
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"{source}: over {MAX_CHARACTERS:,} characters. Shorten the formula.")
    parser = _Parser(text.translate(_TYPOGRAPHY), source)
    parser.sum(0)
    parser.expect("", "an operator (+ - * /) or the end")
    try:
        return Rule.from_postfix(parser.output)
    except ValueError as error:
        raise InputError(f"{source}: {error}. Simplify the formula.") from None


class _Parser:
    def __init__(self, text: str, source: str) -> None:
        self.tokens = [(match.group(), match.start()) for match in _TOKEN.finditer(text)] + [("", len(text))]
        self.index = 0
        self.source = source
        self.output: list[Symbol] = []

    def peek(self) -> str:
        return self.tokens[self.index][0]

    def take(self) -> str:
        self.index += 1
        return self.tokens[self.index - 1][0]

    def unexpected(self, wanted: str) -> InputError:
        token, position = self.tokens[self.index]
        found = shown(token) if token else "the end"
        return InputError(f"{self.source}, character {position + 1}: found {found}. Write {wanted}.")

    def expect(self, token: str, wanted: str) -> None:
        if self.peek() != token:
            raise self.unexpected(wanted)
        self.take()

    def sum(self, depth: int) -> None:
        self.product(depth)
        while self.peek() in ("+", "-"):
            symbol = self.take()
            self.product(depth)
            self.output.append(symbol)

    def product(self, depth: int) -> None:
        self.atom(depth)
        while self.peek() in ("*", "/"):
            symbol = self.take()
            self.atom(depth)
            self.output.append(symbol)

    def at_number(self) -> bool:
        return re.match(r"\.?[0-9]", self.peek()) is not None

    def atom(self, depth: int) -> None:
        if depth > MAX_NESTING:
            raise self.unexpected(f"at most {MAX_NESTING} levels of brackets")
        token = self.peek()
        if self.at_number():
            self.output.append(float(self.take()))
        elif token.upper() in FEATURES:
            self.output.append(self.take().upper())
        elif token == "-":
            self.take()
            if self.at_number():
                self.output.append(-float(self.take()))
            else:
                self.output.append(0.0)
                self.atom(depth + 1)
                self.output.append("-")
        elif token == "(":
            self.take()
            self.sum(depth + 1)
            self.expect(")", "')'")
        elif token.lower() in ("min", "max"):
            self.take()
            for before in "(,":
                self.expect(before, f"'{before}', as in {token}(DFH, 2)")
                self.sum(depth + 1)
            self.expect(")", f"')': {token} takes two values")
            self.output.append(token.lower())
        else:
            raise self.unexpected(f"a number, min(a, b), max(a, b) or a feature: {', '.join(FEATURES)}")
