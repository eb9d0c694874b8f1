"""The kinds of model, and the steps that are the same for all of them."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from importlib import import_module
from pathlib import Path, PurePosixPath
from typing import Any

import tomli_w

from planner.errors import InputError, suggest
from planner.inputs.assumed import stray_marks
from planner.inputs.model_file import ModelFile, open_model
from planner.inputs.overrides import BASE, resolve, scenario_place
from planner.inputs.schema import validate
from planner.problems.base import Model, Options, Problem, one_thread
from planner.problems.presentation.finish import presented
from planner.problems.presentation.inputs import late_entries
from planner.problems.presentation.numbering import in_crore
from planner.problems.result import RESULT_FORMAT, Result, as_json
from planner.solver.version import versions

KINDS = ("fleet", "national", "research", "timing", "portfolio")
RESOLVED_MODEL = "resolved-model.toml"


def problem_of(kind: str) -> Problem:
    """The `PROBLEM` of the folder called `kind`."""
    problem: Problem = import_module(f"planner.problems.{kind}.problem").PROBLEM
    return problem


def load(path: str | Path, *, scenario: str = BASE, overrides: Mapping[str, Any] | None = None) -> Model:
    """Read and check a model file and its data.

    `overrides` maps dotted keys to values, as `--set` does, and applies after `scenario`. Raises InputError.
    """
    return build(open_model(path), scenario, overrides or {})


def build(source: ModelFile, scenario: str, overrides: Mapping[str, Any]) -> Model:
    """One scenario of an opened model file."""
    model = specify(source, scenario, overrides)
    data, warnings = problem_of(model.kind).read(model.spec, source)
    return replace(model, data=data, warnings=(*model.warnings, *warnings))


def specify(source: ModelFile, scenario: str, overrides: Mapping[str, Any]) -> Model:
    """As `build`, but the keys alone are checked and the model has no data."""
    document = resolve(source.document, scenario, overrides, file=str(source.path))
    file = scenario_place(str(source.path), scenario)
    kind = document.get("kind")
    if not isinstance(kind, str) or kind not in KINDS:
        found = "missing" if kind is None else f"found {kind!r}"
        raise InputError(f"{file}: kind: {found}; {suggest(str(kind), KINDS)}")
    problem = problem_of(kind)
    try:
        spec = validate(problem.schema, document, file=file)
        faults = [f"{file}: {fault}" for fault in spec.faults()]
    except InputError as error:
        faults = error.faults
    if faults:
        raise InputError(*faults, *problem.data_faults(document, source))
    warnings = (*source.warnings, *stray_marks(document), *late_entries(spec))
    return Model(source, scenario, document, spec, None, warnings)


def describe(model: Model) -> Result:
    """The inputs as understood."""
    with in_crore(model.spec.crore_currency):
        return _stamp(model, problem_of(model.kind).describe(model))


def value(model: Model, options: Options) -> Result:
    """Valuation alone."""
    return _complete(model, problem_of(model.kind).value, options)


def run(model: Model, options: Options) -> Result:
    """The plan."""
    return _complete(model, problem_of(model.kind).run, options)


def programme_file(model: Model, options: Options, path: Path) -> bytes:
    """The model's programme, in the format that the suffix of `path` names."""
    from planner.solver.export import WRITERS, exported

    formulate, suffix = problem_of(model.kind).programme, path.suffix.lower()
    if suffix not in WRITERS:
        raise InputError(f"--write-model {path}: the suffix chooses the format; give a name that ends in .lp or .mps")
    if formulate is None:
        raise InputError(f"--write-model: a {model.kind} model is not solved as one programme; leave the option out")
    with one_thread():
        return exported(formulate(model, options), suffix)


def named_files(kind: str, document: Mapping[str, Any]) -> dict[tuple[str, ...], str]:
    """The name of each data file that a model's document uses, by the parts of its key."""
    entries: dict[tuple[str, ...], Any] = {}
    for key in problem_of(kind).data_keys:
        if (section := key.removesuffix(".*")) == key:
            entries[key,] = document.get(key)
        else:
            entries |= {(section, name): entry for name, entry in (document.get(section) or {}).items()}
    return {key: entry["file"] if isinstance(entry, dict) else entry for key, entry in entries.items() if entry}


def with_file(table: Mapping[str, Any], key: tuple[str, ...], name: str) -> dict[str, Any]:
    """A copy of a model's document in which `key` names another file."""
    entry = table[key[0]]
    if key[1:]:
        return {**table, key[0]: with_file(entry, key[1:], name)}
    return {**table, key[0]: {**entry, "file": name} if isinstance(entry, dict) else name}


def summary_head(model: Model) -> dict[str, Any]:
    """The keys that open every summary."""
    about = {"kind": model.kind, "name": model.name, "scenario": model.scenario, "currency": model.spec.currency}
    return {"format": RESULT_FORMAT, **about}


def _stamp(model: Model, result: Result) -> Result:
    stamped = replace(
        result,
        summary=summary_head(model) | as_json(result.summary),
        warnings=list(dict.fromkeys([*model.warnings, *result.warnings])),
        sources=model.sources,
    )
    return presented(stamped, model)


def _complete(model: Model, work: Callable[[Model, Options], Result], options: Options) -> Result:
    with one_thread(), in_crore(model.spec.crore_currency):
        return completed(model, work(model, options))


def completed(model: Model, result: Result) -> Result:
    """`result` with its versions, assumptions, and a copy of the inputs that runs from its folder."""
    document, files = dict(model.document), dict(result.files)
    for key, name in named_files(model.kind, model.document).items():
        # An entry is numbered, since its name may not do as a file's.
        stem = f"{key[0]}-{list(document[key[0]]).index(key[1]) + 1}" if key[1:] else key[0]
        copy = f"inputs/{stem}{PurePosixPath(name).suffix}"
        files[copy], document = model.source.files[name], with_file(document, key, copy)
    files[RESOLVED_MODEL] = tomli_w.dumps(document).encode()
    summary = result.summary | versions()
    assumptions = problem_of(model.kind).describe(model).assumptions
    return _stamp(model, replace(result, summary=summary, files=files, assumptions=assumptions))
