"""Rewrite a .geo script so that it can only build geometry.

gmsh never sees the user's text. Comments go, strings become numbered placeholders, and every word
that is not listed here gets a prefix, which leaves variables working and disarms any command.
"""

import re
from collections.abc import Iterator
from pathlib import Path

from .. import limits
from ..errors import InputError
from .source import naming, read_text


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_ALLOWED = _words(
    """
    Point Line Curve Circle Ellipse Ellipsis Spline BSpline Bezier Nurbs Knots Order Wire Loop Plane
    Ruled Surface Volume Rectangle Disk Box Sphere Cylinder Cone Torus Wedge Compound Physical
    SetFactory Translate Rotate Symmetry Dilate Affine Duplicata Extrude Layers Split Intersect
    Delete Recursive Coherence Geometry Mesh Boundary CombinedBoundary PointsOf BoundingBox In
    BooleanUnion BooleanDifference BooleanIntersection BooleanFragments Unique List LinSpace
    LogSpace Characteristic Length MeshSize Transfinite Using Progression Power Bump Beta Left Right
    Alternate AlternateLeft AlternateRight Recombine Smoother Reverse ReverseMesh Periodic
    MeshAlgorithm MeshSizeFromBoundary SyncModel For EndFor If ElseIf Else EndIf Macro Function
    Return Call DefineConstant DefineNumber Name Exists Sprintf StrCat Str
    newp newl newc newll newcl news newsl newv newreg newf
    Pi Sqrt Exp Log Log10 Sin Cos Tan Asin Acos Atan Atan2 ArcSin ArcCos ArcTan ArcTan2 Sinh Cosh
    Tanh Abs Fabs Floor Ceil Round Fmod Modulo Hypot Min Max Step
    GMSH_MAJOR_VERSION GMSH_MINOR_VERSION GMSH_PATCH_VERSION
    """
)
_SHAPING_OPTIONS = _words(
    """
    Mesh.ScalingFactor Geometry.Tolerance Geometry.ToleranceBoolean Geometry.AutoCoherence
    Geometry.OldNewReg Geometry.OldCircle Geometry.ExtrudeReturnLateralEntities
    Geometry.OCCUnionUnify Geometry.OCCBooleanPreserveNumbering Geometry.OCCBoundsUseStl
    """
)
# The prefix would disarm these too, but then gmsh would only report a syntax error.
_REFUSED = _words(
    """
    System SystemCall NonBlockingSystemCall OnelabRun Solver Merge MergeWithBoundingBox Include
    ShapeFromFile Save Print CreateDir RenameFile Exit Abort Sleep Plugin GetEnv GetValue
    GetStringValue SetNumber SetString GetNumber GetString StringToName S2N ListFromFile
    ExternalProcess CommandLine
    """
)
# Statements about meshing, display and messages have no bearing on the outline.
_SKIPPED = re.compile(
    r"Field \[|Background |BoundaryLayer Field|Mesh (\d|;)|(Refine|Optimize|Recombine)Mesh\b"
    r"|(Printf|Warning) \(|(General|PostProcessing|View|Print) [.\[]"
    r"|(Mesh|Geometry) \. Color|Draw ;|Color (\S+ )?\{|(Hide|Show) [{\"]"
    r"|Recursive (Color|Hide|Show) "
)
_TOKEN = re.compile(
    r"""(?P<blank>\s+|//[^\n]*|/\*.*?\*/)
    |(?P<string>"[^"]*"|'[^']*')
    |(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)
    |(?P<word>[A-Za-z_]\w*)
    |(?P<sign>[-+*/]=|\+\+|--|[<>=!]=|&&|\|\||<<|>>|(?!/\*)[-+*/%^<>=!?:;,.(){}\[\]\#~&|])
    |(?P<other>.)""",
    re.VERBOSE | re.DOTALL | re.ASCII,
)
_PREFIX = "user0"
_MOST_INCLUDES = 50

# The kind, the text and the line number.
type Token = tuple[str, str, int]


class Script:
    """`text` is safe to give to gmsh. It keeps the line numbers, for gmsh's messages."""

    def __init__(self, path: Path) -> None:
        self._folder = path.resolve().parent
        self._strings: dict[str, int] = {}
        self._includes = self._size = 0
        self.text = self._rewritten(path) + "\n"

    def restored(self, text: str) -> str:
        """A name or a message from gmsh, in the user's words."""
        strings = {str(number): string for string, number in self._strings.items()}
        text = re.sub(_PREFIX + r"(\d+)s", lambda found: strings.get(found[1], ""), text)
        return text.replace(_PREFIX, "")

    def _rewritten(self, path: Path) -> str:
        text = read_text(path, limits.SCRIPT_BYTES)
        self._size += len(text)
        if self._size > limits.SCRIPT_BYTES:
            raise InputError("With its includes, the script is too large. Save its mesh instead.")
        tokens = list(_tokens(text))
        lines: list[list[str]] = [[] for _ in range(text.count("\n") + 1)]
        position = 0
        while position < len(tokens):
            kind, word, line = tokens[position]
            ahead = tokens[position : position + 3]
            before = tokens[position - 1][1] if position else ";"
            if word == "Include" and [t[0] for t in ahead] == ["word", "string", "sign"]:
                lines[line - 1].append(self._included(path, ahead[1][1][1:-1]))
                position += 3
            elif before != "Coherence" and _SKIPPED.match(_spaced(ahead)):
                position = _statement_end(tokens, position)
            elif option := re.fullmatch(r"(Mesh|Geometry) \. (\w+)", _spaced(ahead)):
                lines[line - 1].append(_option(*option.groups()))
                position += 3
            else:
                _check_word(tokens, position)
                lines[line - 1].append(self._harmless(kind, word))
                position += 1
        return "\n".join(" ".join(words) for words in lines)

    def _included(self, parent: Path, name: str) -> str:
        self._includes += 1
        with naming(f"Include {name!r:.100}"):
            path = (parent.parent / name).resolve()
            if not path.is_relative_to(self._folder):
                raise InputError("Only files in the script's own folder can be included.")
            if self._includes > _MOST_INCLUDES:
                raise InputError("The script includes itself, or too many files. Join them.")
            return self._rewritten(path).replace("\n", " ")

    def _harmless(self, kind: str, text: str) -> str:
        if kind == "word" and text not in _ALLOWED:
            return _PREFIX + text
        if kind == "string" and text[1:-1] not in ("OpenCASCADE", "Built-in", "*"):
            number = self._strings.setdefault(text[1:-1], len(self._strings))
            # Sprintf must still tell "side %g" of 1 from that of 2.
            return f'"{_PREFIX}{number}s{" %g" * min(text.count("%"), 9)}"'
        return text


def _option(category: str, name: str) -> str:
    """Options that do not shape the geometry become variables, which the script can still read."""
    option = f"{category}.{name}"
    return option if option in _SHAPING_OPTIONS else f"{_PREFIX}{category}_{name}"


def _spaced(tokens: list[Token]) -> str:
    return " ".join(text for _, text, _ in tokens)


def _tokens(text: str) -> Iterator[Token]:
    line = 1
    for found in _TOKEN.finditer(text):
        if found.lastgroup == "other":
            raise InputError(
                f"Line {line}: {text[found.start() :][:20]!r} is not part of a gmsh script, or is "
                "never closed. The file may be truncated. A mesh needs the extension .msh."
            )
        if found.lastgroup != "blank":
            yield str(found.lastgroup), found[0], line
        line += found[0].count("\n")


def _statement_end(tokens: list[Token], start: int) -> int:
    """The position after a statement that is left out. Even that must be harmless."""
    in_braces = tokens[start][1] in ("Color", "Hide", "Show", "Recursive")
    depth = 0
    for position in range(start + 1, len(tokens)):
        _check_word(tokens, position)
        _, text, line = tokens[position]
        depth += (text in ("(", "{")) - (text in (")", "}"))
        if depth == 0 and text in (">", ">>") and tokens[start][1] == "Printf":
            raise _refusal("Printf to a file", line)
        if depth == 0 and text == ";":
            return position + 1
        if (
            depth == 0
            and in_braces
            and text == "}"
            and _spaced(tokens[position + 1 : position + 2]) != "{"
        ):
            return position + 1
    raise InputError(f"Line {tokens[start][2]}: the statement never ends. Add its semicolon.")


def _check_word(tokens: list[Token], position: int) -> None:
    kind, word, line = tokens[position]
    if kind == "word" and word in _REFUSED:
        raise _refusal(word, line)


def _refusal(command: str, line: int) -> InputError:
    return InputError(
        f"Line {line}: {command} is refused. A geometry file may only draw: it may not run "
        "commands, or read or write other files. Remove the line, or mesh the script in gmsh and "
        "give the .msh file."
    )
