"""NI-DAQmx cards, through NI's `nidaqmx` package."""
