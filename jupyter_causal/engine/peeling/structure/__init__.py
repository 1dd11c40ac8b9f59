"""The peeling algorithm of Li, Shen and Pan (2023): from total effects to ancestral relations."""
