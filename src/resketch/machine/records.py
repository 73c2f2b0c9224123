"""The base of the typed records that one process writes as JSON and another reads."""

from pydantic import BaseModel, ConfigDict


class Record(BaseModel):
    """A frozen record. Keys that it does not know, such as those of another release, are passed over."""

    model_config = ConfigDict(frozen=True, defer_build=True)
