"""The HTTP API and the web page: both call the Python API, and nothing else."""
