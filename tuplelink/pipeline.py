"""The stages of a linkage, as the library, the command line and the workers all run them."""

from tuplelink.assembling import build_profiles
from tuplelink.assigning import assign
from tuplelink.compiled import Ints
from tuplelink.decisions import constrain
from tuplelink.evaluation import metrics
from tuplelink.matching.alignment import align
from tuplelink.matching.candidates import Pairs
from tuplelink.matching.records import encode
from tuplelink.pairing import find_candidates, make_scorer, score_candidates
from tuplelink.request import Request
from tuplelink.result import Linkage
from tuplelink.runner import Runner


def run(request: Request, runner: Runner) -> Linkage:
    sources, options = request.sources, request.options
    given = options.check({source.name: source.columns for source in sources})
    rules = constrain(request.decisions, sources)

    runner.begin("align")
    fields = align(sources, given)

    runner.begin("candidates")
    records = encode(sources, fields)
    found = find_candidates(records, options.complete, runner)

    runner.begin("score")
    scorer = make_scorer(options, sources, fields, records, found)
    pairs = Pairs(found.close)
    del found
    scored, twins = score_candidates(scorer, pairs, records.source, options.complete, runner)
    del pairs

    runner.begin("assign")
    assigned = assign(scored, scorer, records.source, rules, options, runner)
    del scored

    runner.begin("profiles")
    linkage = build_profiles(request, fields, records, scorer, assigned, rules, twins)
    runner.stop_clock()
    linkage.report["summary"]["seconds"] = runner.seconds
    return linkage


def evaluate(linkage: Linkage, truth: Ints) -> None:
    """Adds the metrics to the report. The truth comes in only here, after the linking."""
    sizes = [len(source) for source in linkage.sources]
    linkage.report["metrics"] = metrics(truth, sizes, linkage.profile, linkage.greedy)
