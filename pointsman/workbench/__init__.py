"""The workbench: a web page and an HTTP API over one folder. serving.py starts it."""
