"""The fields of a `.m` file's case, after the plain arithmetic that some files apply to their tables.

MATPOWER's distribution cases list ohms and kilowatts and then rescale whole columns. That much is worked out
here from its syntax tree; any other statement is refused, because the tables without it would be wrong.
"""

from __future__ import annotations

import ast
import re
import warnings
from contextlib import suppress
from typing import Any

import numpy as np

from tep.case.data import limits
from tep.case.data.findings import shown
from tep.case.formats.matpower import layout
from tep.case.formats.matpower.syntax import Literal, Matrix, Statement, read_matrix, split_statements
from tep.errors import InputError

_LONGEST_STATEMENT = 1000
_COST_TABLES = ("gencost", "dclinecost")
# What `[PQ, PV, ...] = idx_bus` and its kin return, in order, as far as the columns that tep reads.
_CONSTANTS = {
    "idx_bus": {"PQ": 1, "PV": 2, "REF": 3, "NONE": 4} | {name: at for at, name in enumerate(layout.BUS, 1)},
    "idx_gen": {name: at for at, name in enumerate(layout.GEN, 1)},
    "idx_brch": {name: at for at, name in enumerate(layout.BRANCH[:11], 1)},
    "idx_cost": {"PW_LINEAR": 1, "POLYNOMIAL": 2} | {name: at for at, name in enumerate(layout.COST, 1)},
}
_OPERATORS = {ast.Add: np.add, ast.Sub: np.subtract, ast.Mult: np.multiply, ast.Div: np.divide, ast.Pow: np.power}
_FUNCTIONS = {"sqrt": np.sqrt, "sin": np.sin, "cos": np.cos, "acos": np.arccos}
_VERSION_1 = re.compile(r"""^[ \t]*+\w++\.version[ \t]*+=[ \t]*+['"]?1\b""", re.MULTILINE)
_EVERY = "_every_"
_ARITHMETIC = re.compile(r"(?:[0-9.+\-*/^()]|sqrt){1,40}")


class _Unsupported(Exception):
    """The statement is outside the arithmetic that is understood."""


_FAILURES = (_Unsupported, SyntaxError, ValueError, LookupError, ArithmeticError, RecursionError, MemoryError)


class Workspace:
    def __init__(self, text: str, origin: str) -> None:
        self.origin = origin
        self.literals: dict[str, Literal] = {}
        self.scalars: dict[str, float] = {}
        self.prefix = "mpc."
        self._says_version_1 = bool(_VERSION_1.search(text))
        self._matrices: dict[str, Matrix] = {}
        self._variables: dict[str, Any] = {"pi": np.pi, "Inf": np.inf}
        self._worked_out: dict[str, float] = {}
        self._cells_worked = 0
        for count, item in enumerate(split_statements(text, origin)):
            if isinstance(item, Literal):
                self._store(item)
            elif re.match(r"function\b", item.text) and count == 0:
                # Version 1 returns each table as a variable of its own.
                output = re.match(r"function\s+\[?\s*(\w+)\s*\]?\s*=", item.text[:_LONGEST_STATEMENT])
                self.prefix = f"{output[1]}." if output else "" if "[" in item.text else "mpc."
            elif item.text == "return":
                break
            elif item.text not in ("end", "endfunction"):
                self._apply(item)

    @property
    def is_version_1(self) -> bool:
        return self._says_version_1 or not self.prefix

    def matrix(self, name: str) -> Matrix | None:
        if name in self.literals and name not in self._matrices:
            ragged = name in _COST_TABLES
            self._matrices[name] = read_matrix(self.literals[name], self.origin, self._work_out, ragged=ragged)
        return self._matrices.get(name)

    def _work_out(self, cell: str) -> float | None:
        """A cell such as `135/sqrt(3)`. It may name no variable, since a table is read after they have changed."""
        if cell not in self._worked_out and len(self._worked_out) < limits.STATEMENTS and _ARITHMETIC.fullmatch(cell):
            with suppress(*_FAILURES), np.errstate(all="raise"):
                self._worked_out[cell] = float(self._value(_tree(cell)))
        return self._worked_out.get(cell)

    def _store(self, literal: Literal) -> None:
        self._variables.pop(literal.target, None)
        if literal.target.startswith(self.prefix):
            name = literal.target.removeprefix(self.prefix)
            self.literals[name] = literal
            self._matrices.pop(name, None)

    def _apply(self, statement: Statement) -> None:
        try:
            if len(statement.text) > _LONGEST_STATEMENT:
                raise _Unsupported
            with np.errstate(all="raise"):
                self._run(statement.text)
        except InputError:
            raise
        except _FAILURES:
            raise InputError(
                f"{self.origin}, line {statement.line}: tep does not run code, and {shown(statement.text)} may change "
                "the data; load the case in MATPOWER and write it out with savecase to a new file, then add "
                "its ne_branch, dcline, dclinecost and switch tables to that by hand, as savecase leaves them out"
            ) from None

    def _run(self, text: str) -> None:
        if text == "define_constants":
            for constants in _CONSTANTS.values():
                self._variables |= constants
            return
        left, right = (side.strip() for side in text.split("="))
        if right in _CONSTANTS:
            self._variables |= zip(re.findall(r"[\w~]+", left), _CONSTANTS[right].values(), strict=False)
        elif not re.fullmatch(r"[\w.]+", left):
            cells, index = self._selection(_tree(left))
            value = self._value(_tree(right))
            if np.size(value) > 1 and np.shape(value) != cells[index].shape:
                raise _Unsupported
            cells[index] = value
        elif left == self.prefix[:-1] or left.removeprefix(self.prefix) in self.literals:
            raise _Unsupported
        elif right != "''":
            self._variables[left] = value = self._value(_tree(right))
            if left.startswith(self.prefix):
                self.scalars[left.removeprefix(self.prefix)] = float(np.asarray(value).item())

    def _value(self, node: ast.expr) -> Any:
        match node:
            case ast.Constant(value=int() | float() as number):
                return np.float64(number)
            case ast.Name() | ast.Attribute():
                return self._variables[ast.unparse(node)]
            case ast.UnaryOp(op=ast.USub(), operand=operand):
                return self._counted(-self._value(operand))
            case ast.BinOp(left=left, op=operator, right=right):
                first, second = self._value(left), self._value(right)
                # With a scalar on the right, or in a product, MATLAB's matrix operators act cell by cell too.
                is_cellwise = np.size(second) == 1 or (isinstance(operator, ast.Mult) and np.size(first) == 1)
                is_chain = any(isinstance(inner, ast.Pow) for inner in ast.walk(right))
                if not is_cellwise or (isinstance(operator, ast.Pow) and (np.size(first) > 1 or is_chain)):
                    raise _Unsupported
                return self._counted(_OPERATORS[type(operator)](first, second, dtype=float))
            case ast.Call(func=ast.Name(id=name), args=[argument]):
                return self._counted(_FUNCTIONS[name](self._value(argument)))
        cells, index = self._selection(node)
        return self._counted(cells[index])

    def _selection(self, node: ast.expr) -> tuple[Any, Any]:
        """The table and the cells that `mpc.bus(:, [PD, QD])` names."""
        if not isinstance(node, ast.Call) or len(node.args) != 2:
            raise _Unsupported
        target = ast.unparse(node.func)
        matrix = self.matrix(target.removeprefix(self.prefix)) if target.startswith(self.prefix) else None
        if matrix is None:
            raise _Unsupported
        index = np.ix_(*(self._indices(axis, size) for axis, size in zip(node.args, matrix.values.shape, strict=True)))
        self._counted(np.broadcast_to(0, (index[0].size, index[1].size)))
        return matrix.values, index

    def _indices(self, node: ast.expr, size: int) -> Any:
        if isinstance(node, ast.Name) and node.id == _EVERY:
            return np.arange(size)
        items = node.elts if isinstance(node, ast.List) else [node]
        numbers = [float(np.asarray(self._value(item)).item()) for item in items]
        if not numbers or not all(number.is_integer() and 1 <= number <= size for number in numbers):
            raise _Unsupported
        return np.array(numbers, dtype=int) - 1

    def _counted(self, value: Any) -> Any:
        self._cells_worked += np.size(value)
        if self._cells_worked > limits.ARRAY_VALUES:
            raise _Unsupported
        return value


def _tree(text: str) -> ast.expr:
    """MATLAB arithmetic as a Python syntax tree, which is only inspected."""
    if not re.fullmatch(r"[\w\s.,:()\[\]+\-*/^]+", text, re.ASCII) or "**" in text:
        raise _Unsupported
    text = re.sub(r"\.([*/^])", r"\1", text)  # the same, wherever the undotted operator is accepted
    text = re.sub(r"\[([^\]]*)\]", _listing, text).replace("^", "**").replace(":", _EVERY)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return ast.parse(text, mode="eval").body


def _listing(found: re.Match[str]) -> str:
    if not re.fullmatch(r"[\w\s,]*", found[1]):
        raise _Unsupported
    return "[" + ",".join(found[1].replace(",", " ").split()) + "]"
