"""The application: settings, cycle, store, files, reports, console, MQTT and command line."""
