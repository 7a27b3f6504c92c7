"""Refits without one index."""

from yearclass.models.diagnostics.refits import Study, Tables, searched


def left_out(study: Study) -> list[str]:
    """Those asked for that this model has."""
    series, asked = study.subject.series, study.settings.leave_outs
    return [name for name in series if asked is None or name in asked]


def leave_outs(study: Study) -> Tables:
    subject, names, problems = study.subject, left_out(study), {}
    for name in names:
        others = tuple(other for other in subject.series if other != name)
        problems[f"without {name}"] = subject.data, study.model_settings(indices=others)
    batch = study.refit(searched, problems)
    rows = batch.rows({"series": name} for name in names)
    return {"leave_outs": rows, "refits": batch.outcomes()}
