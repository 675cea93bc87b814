"""One module a command or group, each with a Typer `app`.

A command imports the library inside its function, so that it pays only for what it uses.
"""
