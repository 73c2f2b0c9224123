"""The name under which a notebook's saved functions import `restore`."""

from resketch.plugins.carrying import restore  # noqa: F401
