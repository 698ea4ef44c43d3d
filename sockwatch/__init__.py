"""Find sockpuppets, ban evaders and shared accounts in a stream of events.

    import sockwatch

    summary = sockwatch.replay("events.jsonl", state="state")
    with sockwatch.State("state") as state:
        print(state.compare(*summary.alerts[0].accounts).evidence)

This is the whole public API. Each name is imported when it is first used, so that importing the package,
as every command does, costs nothing.
"""

from importlib import import_module

from sockwatch.import_path import refuse_clash

_NAMES = {
    "detectors.alert": ["Alert", "Evidence"],
    "detectors.errors": ["SockwatchError"],
    "detectors.event": ["Event", "Post"],
    "detectors.settings": ["Settings"],
    "detectors.signal": ["Assessment", "Signal"],
    "detectors.snapshot": ["Snapshot"],
    "sockwatch.api.cases": ["cases_csv", "find_case", "list_cases", "list_leads"],
    "sockwatch.api.checking": ["Preview", "check"],
    "sockwatch.console.app": ["serve"],
    "sockwatch.api.diff": ["diff_alerts"],
    "sockwatch.api.doppelganger": ["find_doppelgangers"],
    "sockwatch.api.evaluation.evaluating": ["evaluate"],
    "sockwatch.api.evaluation.link_training": ["train_links"],
    "sockwatch.api.evaluation.page": ["evaluation_page"],
    "sockwatch.api.evaluation.report": ["Evaluation"],
    "sockwatch.api.follow": ["Follower"],
    "sockwatch.api.lpa": ["analyse_counts", "analyse_domain", "analyse_files", "analyse_texts"],
    "sockwatch.api.moderation": ["erase_account", "give_verdict", "record_groups"],
    "sockwatch.api.naturalness": [
        "fit_naturalness",
        "score_naturalness",
        "template_entries",
        "with_naturalness",
    ],
    "sockwatch.api.newcomers": [
        "label_newcomers",
        "newcomer_importance",
        "newcomer_variables",
        "train_newcomer",
        "validate_newcomers",
    ],
    "sockwatch.api.replaying": ["PartlyRead", "Step", "replay"],
    "sockwatch.api.reports": ["AccountReport", "AccountRow"],
    "sockwatch.api.sending": ["Sent", "send"],
    "sockwatch.api.shared": ["explain_sharing", "front_users", "shared_accounts"],
    "sockwatch.api.state": ["State"],
    "sockwatch.api.summary": ["Summary"],
    "sockwatch.api.variants": ["find_variants", "identifiability", "variant_accuracy", "with_variants"],
    "sockwatch.api.verdicts": ["Review"],
    "sockwatch.api.webhook": ["forward_alerts"],
    "sockwatch.api.worker": ["run_worker"],
    "streams.cases.queries": ["Case", "Lead"],
    "streams.config": ["Config", "load_config"],
    "streams.link.view": ["Comparison", "DomainView", "Match", "UnknownAccount"],
    "streams.models": ["load_link_model", "load_naturalness_template", "load_newcomer_model", "save_model"],
}
_HOMES = {name: module for module, names in _NAMES.items() for name in names}

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    refuse_clash()
    globals()[name] = found = getattr(import_module(_HOMES[name]), name)
    return found


def __dir__() -> list[str]:
    return __all__
