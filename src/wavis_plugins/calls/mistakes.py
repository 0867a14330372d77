"""Moved to the host."""

from wavis_plugins.host.mistakes import is_mistake

__all__ = ["is_mistake"]
