"""The durability starter, for other exposure classes than its own."""

import json
import re

from tunnelcli.errors import refusal
from tunnelcli.kinds.registry import Kind
from tunnelcli.tunnel.rusting.keys import read_classes

# The keys that only one attack has a use for, by the families of its classes.
_ONLY_FOR = {("XC",): ("carbonation", "co2_percent"), ("XD", "XS"): ("chloride", "temperature_c")}


def exposed(kind: Kind, exposure: str) -> str:
    if kind.name != "durability":
        raise refusal("--exposure", "", "This is for `init durability`. Other kinds take the key environment.exposure.")
    try:
        classes = read_classes(exposure)
    except ValueError as error:
        raise refusal("--exposure", "", str(error)) from None
    written = json.dumps(classes if len(classes) > 1 else classes[0])
    text = re.sub(r"(?m)^exposure = \[.*?\]", f"exposure = {written}", kind.starter())
    for families, keys in _ONLY_FOR.items():
        if not any(name.startswith(families) for name in classes):
            text = re.sub(rf"(?m)^({'|'.join(keys)}) = .*\n", "", text)
    return text
