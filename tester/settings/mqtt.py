"""The `[mqtt]` table: the broker."""

from tester.settings.section import Section


class MqttSettings(Section):
    pass
