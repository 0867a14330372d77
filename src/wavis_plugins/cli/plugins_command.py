"""`wavis plugins`."""

import inspect
import textwrap
from typing import Any

from wavis_plugins.cli import arguments as shared
from wavis_plugins.cli.terminal import say, say_json
from wavis_plugins.host import options
from wavis_plugins.host.registry import KINDS, Entry
from wavis_plugins.results.summary import WIDTH, paragraphs
from wavis_plugins.study.plugins import registry_with


def plugins(plugins: shared.Plugins = None, as_json: shared.AsJson = False) -> None:
    """List the evaluators, samplers, surrogates and estimators, with their options and their origins."""
    registry = registry_with(plugins or [])
    listing = {
        f"{kind}s": [_facts(entry) for entry in registry.entries if entry.kind == kind] for kind in KINDS
    }
    notices = [notice for entry in registry.entries if (notice := registry.notice(entry.kind, entry.name))]
    notices = list(dict.fromkeys(notices))
    if as_json:
        broken = [{"origin": origin, "error": error} for origin, error in registry.broken.items()]
        say_json({**listing, "broken": broken, "notices": notices})
        return
    blocks = ["\n".join([heading.capitalize(), *map(_text, entries)]) for heading, entries in listing.items()]
    notices += [f"The plugin {origin} failed to load: {error}" for origin, error in registry.broken.items()]
    say("\n\n".join(filter(None, [*blocks, paragraphs("Notice: ", notices)])))


def _facts(entry: Entry) -> dict[str, Any]:
    """Describe one plugin as plain data."""
    parameters, _ = options.parameters(entry.factory)
    return {
        "name": entry.name,
        "origin": entry.origin,
        "help": entry.help,
        "options": [_option(parameter) for parameter in parameters.values()],
    }


def _option(parameter: inspect.Parameter) -> dict[str, Any]:
    """Describe one option. A default that JSON cannot hold is given as text."""
    required = parameter.default is parameter.empty
    default = None if required else parameter.default
    is_plain = isinstance(default, str | int | None) or (
        isinstance(default, float) and abs(default) < float("inf")
    )
    return {"name": parameter.name, "required": required, "default": default if is_plain else repr(default)}


def _text(facts: dict[str, Any]) -> str:
    """Write the paragraph about one plugin."""
    shown = [o["name"] + ("" if o["required"] else f"={o['default']!r}") for o in facts["options"]]
    lines = [" ".join(facts["help"].split()), f"Options: {', '.join(shown)}" if shown else ""]
    indent = " " * 6
    body = [
        textwrap.fill(line, WIDTH, initial_indent=indent, subsequent_indent=indent) for line in lines if line
    ]
    return "\n".join([f"  {facts['name']}  [{facts['origin']}]", *body])
