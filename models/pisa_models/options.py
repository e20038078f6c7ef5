"""The keys of pisa-model, apart from those that it shares with the test problems."""

from pisa_support.parameters import Options, input_file, integer, real, reals, switch, text


class ModelOptions(Options):
    problem = input_file("problem", "the problem file")
    workers = integer(
        "workers", 1, "processes that evaluate; 0 evaluates in the variator itself", 0, 1000
    )
    scheduler = text("scheduler", "evaluate on this Dask scheduler instead", "an address")
    asynchronous = switch(
        "async", False, "give a free worker a new design at once; the run is then not reproducible"
    )
    folder = text(
        "folder", "for the log and the evaluations' folders; a log there is continued", "a path"
    )
    initial = input_file("initial", "known designs to start from, as CSV")
    trust_initial = switch(
        "trust_initial", False, "take the results in 'initial' as given, instead of evaluating"
    )
    warm_start = input_file("warm_start", "an earlier run's log to start from")
    same_model = switch(
        "same_model", False, "trust logged results although the model's files have changed"
    )
    retry_failed = switch("retry_failed", False, "first evaluate the log's failed designs again")
    repeat_share = real(
        "repeat_share", 0.3, "noisy: share of the evaluations that repeat the best designs", 0, 0.9
    )
    offset = reals("offset", "added to each minimised objective on the wire; none chooses it")
