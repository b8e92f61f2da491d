"""Devices on Modbus TCP or RTU. The config describes all their registers."""
