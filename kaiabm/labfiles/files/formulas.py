"""Formulas that a script saved without their values: arithmetic, SUM, AVERAGE and ROUND in a sheet."""

import ast
import math
import operator
import re
from collections.abc import Callable

from ..layout import position

SHOWN_WITH = "\t"  # between a formula and the unit that its cell shows, such as % or min
_MOST_LOOKUPS = 10**6
_OPERATORS: dict[type, Callable[[float, float], float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
}
_FUNCTIONS: dict[str, Callable[[list[float]], float]] = {
    "SUM": sum,
    "AVERAGE": lambda x: sum(x) / len(x),
    "ROUND": lambda x: round(x[0] * (1 + 1e-14), int(x[1])),  # a half goes away from 0
}


def with_unit(value: float, unit: str) -> str:
    """Only a % without a space before it scales the value."""
    return f"{100 * value if unit == '%' else value:.15g}{unit}"


def calculate(rows: list[list[str]]) -> None:
    """In place. Any other formula stays as it is, and stops the reading if its cell is needed."""
    calculator = _Calculator(rows)
    for row, cells in enumerate(rows):
        for column, cell in enumerate(cells):
            if cell.startswith("="):
                try:
                    calculator.cell(row, column)
                except ZeroDivisionError:
                    cells[column] = "#DIV/0!"
                except (ValueError, LookupError, SyntaxError, RecursionError, OverflowError):
                    continue


class _Calculator:
    def __init__(self, rows: list[list[str]]) -> None:
        self.rows, self.lookups = rows, 0

    def cell(self, row: int, column: int) -> float:
        """An empty cell is no number here: as 0 it would pass for a measurement."""
        self.lookups += 1
        if self.lookups > _MOST_LOOKUPS or row >= len(self.rows) or column >= len(self.rows[row]):
            raise ValueError
        text = self.rows[row][column]
        if re.fullmatch(r"(?!=)\S+%", text):
            return float(text[:-1]) / 100
        if not text.startswith("="):
            return float(re.sub(r" \D+$", "", text))
        text, _, unit = text.partition(SHOWN_WITH)
        formula = re.sub(r"[$\[\]]|(?<![\w\]])\.(?=\$?[A-Z])", "", text[1:].upper())
        if not re.fullmatch(r"[A-Z\d.+*/(),:; -]{1,200}", formula):
            raise ValueError
        value = self._value(ast.parse(formula.replace(":", "@").replace(";", ",").strip(), mode="eval").body)
        if not math.isfinite(value):
            raise ValueError
        self.rows[row][column] = with_unit(value, unit)
        return value

    def _value(self, node: ast.expr) -> float:
        match node:
            case ast.Constant(int() | float() as number):
                return float(number)
            case ast.Name(name):
                return self.cell(*position(name))
            case ast.UnaryOp(sign, operand):
                return _OPERATORS[ast.Sub if isinstance(sign, ast.USub) else ast.Add](0, self._value(operand))
            case ast.BinOp(left, sign, right):
                return _OPERATORS[type(sign)](self._value(left), self._value(right))
            case ast.Call(ast.Name(name), arguments):
                return _FUNCTIONS[name]([value for argument in arguments for value in self._values(argument)])
        raise ValueError

    def _values(self, node: ast.expr) -> list[float]:
        match node:
            case ast.BinOp(ast.Name(first), ast.MatMult(), ast.Name(last)):  # a range
                (top, left), (bottom, right) = sorted([position(first), position(last)])
                columns = range(min(left, right), max(left, right) + 1)
                return [self.cell(row, column) for row in range(top, bottom + 1) for column in columns]
        return [self._value(node)]
