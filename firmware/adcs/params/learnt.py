"""The calibration that was learnt in orbit, on flash: by block, its values, their sigmas and a fingerprint."""

from adcs.heap import import_uncached

_STORE = "learnt"
_LARGEST = 1e6


def save(remembered: dict) -> None:
    """Raises OSError if the flash does not take it."""
    import_uncached("adcs.params.storage").Store(_STORE).save(remembered)


def load() -> dict:
    """Never raises: a block that is not well formed is left out, and so is learnt again."""
    remembered, number = {}, import_uncached("adcs.params.checks").number
    for name, block in (import_uncached("adcs.params.storage").Store(_STORE).load() or {}).items():
        try:
            values, sigmas, fingerprint = block
            values = tuple(number(name, value, float, -_LARGEST, _LARGEST) for value in values)
            sigmas = tuple(number(name, sigma, float, 0, _LARGEST) for sigma in sigmas)
            if len(values) == len(sigmas):
                remembered[name] = (values, sigmas, number(name, fingerprint, float, -_LARGEST, _LARGEST))
        except (TypeError, ValueError):
            pass
    return remembered
