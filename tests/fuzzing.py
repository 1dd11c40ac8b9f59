"""Damage to valid files, which reaches deeper into a reader than random bytes do."""

from hypothesis import strategies as st


@st.composite
def damaged(draw, content, pieces=()):
    """`content` after a few overwrites, cuts, repeats and insertions of `pieces` or any bytes."""
    random = draw(st.randoms(use_true_random=True))
    for _ in range(random.randint(1, 4)):
        start = random.randint(0, len(content))
        end = start + random.choice([0, 1, 1, 2, 8, 40, len(content)])
        noise = random.randbytes(min(end - start, 8))
        middle = random.choice([b"", noise, noise, content[start:end] * 2, *pieces])
        content = content[:start] + middle + content[end:]
    return content
