"""Every public name is documented with its arguments and an example, and the examples run."""

import doctest
import inspect
import re

import pytest

import decomp
import rover_eps

PUBLIC = {
    f"{package.__name__}.{name}": getattr(package, name) for package in (decomp, rover_eps) for name in package.__all__
}


def documented(docstring):
    sections = re.findall(r"(?ms)^(?:Args|Attributes):\n(.*?)(?=^\S|\Z)", docstring)
    return {name for section in sections for name in re.findall(r"(?m)^    \**(\w+):", section)}


@pytest.mark.parametrize("name", PUBLIC)
def test_its_arguments_are_described(name):
    value = PUBLIC[name]
    bare = inspect.isclass(value) and (issubclass(value, Exception) or getattr(value, "_is_protocol", False))
    arguments = {each for each in ([] if bare else inspect.signature(value).parameters) if not each.startswith("_")}
    assert arguments <= documented(inspect.cleandoc(value.__doc__))
    members = vars(value).items() if inspect.isclass(value) else ()
    callables = {
        key: getattr(value, key) for key, each in members if not key.startswith("_") and hasattr(each, "__get__")
    }
    assert [key for key, each in callables.items() if key not in arguments and not inspect.getdoc(each)] == []


@pytest.mark.parametrize("name", PUBLIC)
def test_its_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    for example in doctest.DocTestFinder().find(PUBLIC[name], name, globs={"__name__": "example"}):
        runner.run(example)
    assert runner.tries and not runner.failures
