"""SCPI's grammar, as an instrument reads it: long or short keywords, any case, and paths that `;` keeps."""

import re
from collections.abc import Iterator

_KEYWORDS = (
    "ABORt APERture ASCii BORDer CATalog CLEar CONDition CONFigure COUNt DELay DISPlay ENABled ERRor "
    "EXTernal FETCh FORMat FUNCtion IMMediate INITiate INTernal LEVel LFRequency LICense MAXimum MINimum "
    "NEGative NORMal POINts POSitive PRETrigger QUEStionable RANGe REMove RESolution SAMPle SENSe SLOPe "
    "SOURce STATe STATus SWAPped SYSTem TIMer TRIGger VOLTage"
)
_SHORT = {keyword.upper(): re.sub("[a-z]", "", keyword) for keyword in _KEYWORDS.split()}
_OPTIONAL = re.compile(r"^SENS:|(?<=VOLT):DC|(?<=INIT):IMM|(?<=ERR):NEXT|(?<=FORM):DATA|(?<=DISP):STAT")
_COMMAND = re.compile(r"""(?:"[^"]*"|'[^']*'|[^;])+""")


class ScpiError(Exception):
    """A command failed. The argument is the entry for the error queue."""


def short(keyword: str) -> str:
    """The short form of a keyword, in upper case."""
    return _SHORT.get(keyword.upper(), keyword.upper())


def commands(message: str) -> Iterator[tuple[str, str]]:
    """Each command's header in its shortest form, such as "VOLT:RANG?", and its arguments."""
    path: list[str] = []
    for command in filter(str.strip, _COMMAND.findall(message)):
        header, *arguments = command.split(maxsplit=1)
        keywords = [short(keyword) for keyword in header.strip(":?").split(":")]
        if not header.startswith("*"):
            keywords = keywords if header.startswith(":") else path + keywords
            path = keywords[:-1]
        yield _OPTIONAL.sub("", ":".join(keywords)) + "?" * header.endswith("?"), "".join(arguments).strip()
