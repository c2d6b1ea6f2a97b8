"""Counts kept up to date as rows are written, so that an overview or a page need not read every row.

They follow from the current rows, and can be worked out again at any time.
"""

from sqlalchemy import BigInteger, String
from sqlmodel import Field

from soildb.store.base import Base, number_key

# Sorts as Python does, whatever the server's language.
_ORDERED_TEXT = String().with_variant(String(collation="C"), "postgresql")


class Summary(Base):
    """What samples are looked up by, with '' for unknown, and their current rows in each table.

    `classes` are parted by spaces. `listed_` counts take in the rows reduced from raw records, and
    `reduced_rc_steps` counts those alone.
    """

    region: str
    source: str
    soil_type: str
    classes: str
    synthetic_samples: int
    samples: int
    specimens: int
    tests: int
    grading_points: int
    retention_points: int
    rc_steps: int
    ctx_cycles: int
    curve_points: int
    rc_sweeps: int = Field(sa_type=BigInteger)
    rc_decays: int = Field(sa_type=BigInteger)
    ctx_readings: int = Field(sa_type=BigInteger)
    reduced_rc_steps: int
    listed_rc_steps: int
    listed_ctx_cycles: int
    listed_curves: int
    listed_joined_points: int


class SampleSummary(Summary, table=True):
    __tablename__ = "sample_summaries"
    sample_id: str = Field(primary_key=True)


class GroupSummary(Summary, table=True):
    """The sums over the samples that share a region, a source and their classes."""

    __tablename__ = "group_summaries"
    group_id: int = number_key()


class SpecimenSummary(Base, table=True):
    __tablename__ = "specimen_summaries"
    specimen_id: str = Field(primary_key=True, sa_type=_ORDERED_TEXT)
    sample_id: str = Field(index=True)
    listed_curves: int
    listed_joined_points: int


class TestSummary(Base, table=True):
    """Only tests with steps or cycles have one."""

    __tablename__ = "test_summaries"
    test_id: str = Field(primary_key=True, sa_type=_ORDERED_TEXT)
    sample_id: str = Field(index=True)
    listed_rc_steps: int
    listed_ctx_cycles: int
