"""The Okabe-Ito colours, which colour-blind readers tell apart on light and on dark."""

BLUE = "#2b8cc9"  # Lightened from #0072b2 to stand out on a dark page as well.
SKY = "#56b4e9"
VERMILION = "#d55e00"
ORANGE = "#e69f00"
GREEN = "#009e73"
PURPLE = "#cc79a7"
YELLOW = "#f0e442"
GREY = "#8a8f98"
PALE = "#dcebf7"
CHOSEN = "#7b61ff"  # What the user picked. No finding has this colour.
INK = "#1a1a1a"
