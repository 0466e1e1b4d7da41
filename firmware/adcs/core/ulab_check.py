"""Whether this image's ulab can run the pointing code. `adcs deploy` also sends this file's text to a board."""

_OLDEST = (6, 4, 2)  # 6.4.0 added `^`, and the next two mended the arithmetic of Booleans and bytes
# A build may leave any of these out.
_FUNCTIONS = "acos array cos diag dot eye frombuffer full max maximum min sum zeros linalg.cholesky linalg.inv"


def ulab_defect() -> str:
    """Empty if there is none. Raises ImportError if there is no ulab."""
    import ulab

    version, dimensions = (getattr(ulab, "__version__", "0") + "-").split("-")[:2]  # such as "6.7.3-2D-c"
    if tuple(int(number) for number in version.split(".")) < _OLDEST:
        return "ulab %s is older than %d.%d.%d" % ((version,) + _OLDEST)
    if dimensions == "1D":
        return "ulab was built for 1 dimension, and matrices need 2"
    for name in _FUNCTIONS.split():
        found: object = ulab
        for word in ["numpy"] + name.split("."):
            found = getattr(found, word, None)
        if found is None:
            return "ulab was built without " + name
    return ""
