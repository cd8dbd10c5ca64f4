"""One module for each system, with its verbs as `app` and its firmware run as `hil_run`."""

import pkgutil


def names() -> list[str]:
    return sorted({module.name for module in pkgutil.iter_modules(__path__)})
