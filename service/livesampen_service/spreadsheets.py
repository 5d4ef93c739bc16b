"""What every CSV needs so that a spreadsheet opens it safely."""

_FORMULA_SIGNS = ("=", "+", "-", "@")


def text_cell(text: str) -> str:
    """Free text, which must not be taken for a formula."""
    return f"'{text}" if text.lstrip().startswith(_FORMULA_SIGNS) else text
