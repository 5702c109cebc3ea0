"""A verb takes `**options`. This spells them out for `help` and for completion."""

import inspect
from collections.abc import Callable
from dataclasses import fields
from typing import Any, TypeVar

from llm_judge_lsm.core.options import ReadOptions

Verb = TypeVar("Verb", bound=Callable[..., Any])


def takes(options: type[ReadOptions]) -> Callable[[Verb], Verb]:
    def spell_out(verb: Verb) -> Verb:
        signature = inspect.signature(verb)
        *named, rest = signature.parameters.values()
        added = [
            inspect.Parameter(own.name, rest.KEYWORD_ONLY, default=own.default, annotation=own.type)
            for own in fields(options)
            if own.metadata and own.name not in signature.parameters
        ]
        vars(verb)["__signature__"] = signature.replace(parameters=[*named, *added])
        meanings = (f"{name}: {meaning}." for name, meaning in options.meanings().items())
        verb.__doc__ = "\n".join([inspect.cleandoc(verb.__doc__ or ""), *meanings])
        return verb

    return spell_out
