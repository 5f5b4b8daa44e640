"""vqweb's own version, which every report and export carries so that a paper can cite it."""

VERSION = "0.5.0"
MADE_BY = f"vqweb {VERSION}"
