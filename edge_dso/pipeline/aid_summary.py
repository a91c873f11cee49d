"""What a run's last line says of the range finder and the barometer."""

from typing import Any

from edge_dso.aids.kinds import AIDS


def aid_summary(entries: dict[str, Any]) -> str:
    """Sentences to append, from the `aids` entry of the stats. A silent aid gets no word."""
    heard = [(aid, entry) for aid in AIDS if (entry := entries.get(aid.name)) and entry["readings"]]
    if not heard:
        return ""
    counts = [f"{each['used']} of the {aid.sensor}'s {each['readings']}" for aid, each in heard]
    faults = [entry["last_fault"] for _, entry in heard if entry["last_fault"]]
    said = [f"Readings used: {' and '.join(counts)}", *faults]
    return "".join(f". {words[0].upper()}{words[1:].rstrip('.')}" for words in said)
