"""The newest format, and how much a model file may ask for."""

FORMAT = 1

MOST_BYTES = 5_000_000
MOST_LAYERS = 20  # of files that extend one another, and of components within components
MOST_COPIES = 10_000
MOST_EQUATIONS = 200_000
MOST_DECLARATIONS = 1_000_000

MOST_CHARACTERS = 50_000  # this and the rest are for one expression
MOST_TOKENS = 4_000
MOST_NESTING = 50
MOST_ARGUMENTS = 32
LARGEST_EXPONENT = 128
# SymPy takes exponential time in these two.
MOST_EXTREMES = 8  # min and max within one another
MOST_CHOICES = 2  # within the condition of another choice
