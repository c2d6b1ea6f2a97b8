"""The HTTP API and the web page: both write through the Python API alone."""
