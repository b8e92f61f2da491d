"""The `[instruments]` table: which instruments, and where they are."""

from tester.settings.section import Section


class InstrumentSettings(Section):
    pass
