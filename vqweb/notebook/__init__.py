"""The short way in for notebooks: DataFrames or paths in, DataFrames and Plotly figures out."""

from vqweb.notebook.analysing import analyse
from vqweb.notebook.results import Results

__all__ = ["Results", "analyse"]
