"""Text on its way into a CSV file."""


def inert_text(text: str) -> str:
    """One printable line that a spreadsheet shows as it is, rather than running it as a formula."""
    text = "".join(character if character.isprintable() else " " for character in text)
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text
