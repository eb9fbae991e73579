"""Makes one small mistake at a time in a module, and finds the mistakes that no case notices.

A case is a function that takes the module, or a broken copy of it, and asserts something.
"""

import ast
import inspect
from types import ModuleType

_OPPOSITE = {
    ast.Lt: ast.GtE,
    ast.LtE: ast.Gt,
    ast.Gt: ast.LtE,
    ast.GtE: ast.Lt,
    ast.Eq: ast.NotEq,
    ast.NotEq: ast.Eq,
    ast.Is: ast.IsNot,
    ast.IsNot: ast.Is,
    ast.In: ast.NotIn,
    ast.NotIn: ast.In,
    ast.Add: ast.Sub,
    ast.Sub: ast.Add,
    ast.Mult: ast.Div,
    ast.Div: ast.Mult,
    ast.And: ast.Or,
    ast.Or: ast.And,
}
_CONFUSED = {"min": "max", "max": "min"}
_NEVER_RUN = ("annotation", "returns")


def mistakes(node):
    """What could have been written in place of a node."""
    match node:
        case ast.Compare():
            for at, operator in enumerate(node.ops):
                operators = [*node.ops[:at], _OPPOSITE[type(operator)](), *node.ops[at + 1 :]]
                yield ast.Compare(node.left, operators, node.comparators)
            yield from (ast.Constant(True), ast.Constant(False))
        case ast.BoolOp():
            yield ast.BoolOp(_OPPOSITE[type(node.op)](), node.values)
            for left_out in node.values:
                rest = [value for value in node.values if value is not left_out]
                yield ast.BoolOp(node.op, rest) if len(rest) > 1 else rest[0]
        case ast.BinOp():
            if type(node.op) in _OPPOSITE:
                yield ast.BinOp(node.left, _OPPOSITE[type(node.op)](), node.right)
            yield from (node.left, node.right)
        case ast.UnaryOp():
            yield node.operand
        case ast.IfExp():
            yield from (node.body, node.orelse)
        case ast.Constant(value=bool(value)):
            yield ast.Constant(not value)
        case ast.Constant(value=int(value)):
            yield from (ast.Constant(value + 1), ast.Constant(value - 1))
        case ast.Constant(value=float(value)):
            yield from map(ast.Constant, (2 * value, value / 2) if value else (1.0,))
        case ast.Name(id=name) if name in _CONFUSED:
            yield ast.Name(_CONFUSED[name], ast.Load())
        case ast.Expr(value=ast.Call() | ast.YieldFrom()) | ast.If(orelse=[]):
            yield ast.Pass()
        case ast.Assign(targets=[ast.Attribute() | ast.Tuple(elts=[ast.Attribute(), *_]), *_]):
            yield ast.Pass()


def _is_strict_flag(node):
    return isinstance(node, ast.keyword) and node.arg == "strict"


def _first_line(node):
    return ast.unparse(node).splitlines()[0]


def mutants(module, mistakes_in=mistakes):
    """Pairs of a name and compiled code. The tree is changed in place, which is far quicker than a copy."""
    tree = ast.parse(inspect.getsource(module))

    def visit(parent, statement):
        for field, value in ast.iter_fields(parent):
            holder, keys = (value, range(len(value))) if isinstance(value, list) else (vars(parent), [field])
            for key in keys:
                node = holder[key]
                if not isinstance(node, ast.AST) or field in _NEVER_RUN or _is_strict_flag(node):
                    continue
                within = node if isinstance(node, ast.stmt) else statement
                for mistake in mistakes_in(node):
                    holder[key] = ast.fix_missing_locations(ast.copy_location(mistake, node))
                    name = f"no {_first_line(node)}" if within is node else _first_line(within)
                    code = compile(tree, module.__file__, "exec", dont_inherit=True)
                    holder[key] = node
                    yield name, code
                yield from visit(node, within)

    return visit(tree, None)


def assert_all_noticed(module, cases, harmless=(), mistakes_in=mistakes, **names):
    """`harmless` lists the mistakes that change nothing that matters. `names` are added to each copy."""
    cases, unnoticed, count = list(cases), [], 0
    for case in cases:  # or else every mistake would seem to be noticed
        case(module)
    for name, code in mutants(module, mistakes_in):
        copy, count = ModuleType(module.__name__), count + 1
        vars(copy).update(names)
        case = cases[0]
        try:
            exec(code, vars(copy))
            for case in cases:
                case(copy)
        except Exception:
            cases.insert(0, cases.pop(cases.index(case)))  # it will probably notice the next one too
        else:
            unnoticed.append(name)
    wrong = sorted(set(unnoticed) ^ set(harmless))
    assert count and not wrong, "\n".join(["Unnoticed, or listed as harmless in vain:", *wrong])


class Cases(list):
    """Collects the functions that it decorates."""

    def __call__(self, case):
        self.append(case)
        return case
