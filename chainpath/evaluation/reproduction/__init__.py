"""`chainpath reproduce`: the paper's evaluation (Section V), run again over many seeds and judged."""
