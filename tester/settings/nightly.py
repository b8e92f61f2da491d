"""The `[nightly]` table: what the nightly report holds."""

from tester.settings.section import Section


class NightlySettings(Section):
    pass
