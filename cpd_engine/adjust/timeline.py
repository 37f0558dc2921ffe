"""A series on a regular grid."""

from typing import TypeAlias

import pandas as pd

Span: TypeAlias = pd.Timedelta | str | int
Time: TypeAlias = pd.Timestamp | int
