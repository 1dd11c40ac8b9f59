from jupyter_causal.magics.parser import parse


def flagged(advice):
    return dict(advice.findings.loc[advice.findings["flagged"], ["topic", "finding"]].to_numpy())


def run(recommendation, **namespace):
    return parse(f"{recommendation.line.removeprefix('%causal ')} --n-jobs 1", namespace).run({})
