"""JSON Schemas of the input files, for editors. To renew the shipped ones: python -m nsmeas.sessions.inputs.schemas"""

import ast
import inspect
import json
import sys
from collections.abc import Mapping
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaMode, JsonSchemaValue

from .bench_file import BenchFile
from .scene_file import SceneFile
from .session_file import Session

SHIPPED = Path(__file__).parents[2] / "sim_configs" / "schemas"


@cache
def _definitions(module: str) -> dict[str, ast.ClassDef]:
    tree = ast.parse(inspect.getsource(sys.modules[module]))
    return {node.name: node for node in tree.body if isinstance(node, ast.ClassDef)}


def _docstrings(model: type) -> dict[str, str]:
    """By field. pydantic can read them too, but only as the class is made, which would slow every start."""
    found = {}
    for owner in reversed(model.__mro__[: model.__mro__.index(BaseModel)]):
        for pair in pairwise(_definitions(owner.__module__)[owner.__name__].body):
            match pair:
                case ast.AnnAssign(target=ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                    found[name] = inspect.cleandoc(text)
    return found


class _AsTyped(GenerateJsonSchema):
    def model_schema(self, schema: Any) -> JsonSchemaValue:
        generated, model = super().model_schema(schema), schema["cls"]
        for name, text in _docstrings(model).items():
            generated["properties"][model.model_fields[name].alias or name]["description"] = text
        return generated

    def generate(self, schema: Any, mode: JsonSchemaMode = "validation") -> JsonSchemaValue:
        generated = super().generate(schema, mode)
        generated["properties"]["format"] = {"enum": [1, "1"]}
        return {"$schema": self.schema_dialect, **generated}

    def default_schema(self, schema: Any) -> JsonSchemaValue:
        """Defaults are SI numbers, which is not how a file gives them."""
        return {key: value for key, value in super().default_schema(schema).items() if key != "default"}

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def schema_of(model: type[BaseModel]) -> dict[str, Any]:
    return model.model_json_schema(schema_generator=_AsTyped)


@cache
def schemas() -> Mapping[str, str]:
    """By file name."""
    models: dict[str, type[BaseModel]] = {"session": Session, "bench": BenchFile, "scene": SceneFile}
    return {f"{name}.schema.json": json.dumps(schema_of(model), indent=1) + "\n" for name, model in models.items()}


if __name__ == "__main__":
    for file_name, text in schemas().items():
        (SHIPPED / file_name).write_text(text, encoding="utf-8")
