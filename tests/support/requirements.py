import os

import pytest


def lacking(reason):
    """Skip a test whose data or program is absent; but CI must run them all."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
