"""The `[console]` table: the operator's console."""

from tester.settings.section import Section


class ConsoleSettings(Section):
    pass
