"""What the panels share."""

BACKGROUND = "#0d1117"
PANEL = "#11171f"
RULE = "#2a3340"
MUTED = "#8b98a9"
TEXT = "#e6edf3"

SETTINGS = {
    "font.size": 10,
    "text.color": TEXT,
    "text.parse_math": False,  # a title is the user's folder name, dollar signs and all
    "figure.facecolor": BACKGROUND,
    "axes.facecolor": PANEL,
    "axes.edgecolor": RULE,
    "axes.labelcolor": MUTED,
    "axes.titlelocation": "left",
    "axes.titlesize": 11,
    "axes.titlepad": 8,
    "grid.color": RULE,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "xtick.major.size": 0,
    "ytick.major.size": 0,
    "xtick.labelsize": 9,
    "ytick.labelsize": 9,
    "legend.edgecolor": "none",
    "legend.framealpha": 0.9,
    "legend.fontsize": 9,
    "legend.labelcolor": MUTED,
}


def colour(rgb: int) -> str:
    return f"#{rgb:06x}"
