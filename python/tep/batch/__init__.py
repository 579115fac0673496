"""Batches: every combination of a study, run in parallel into a folder that can be resumed."""

from tep.batch.progress import BatchProgress
from tep.batch.running import run_batch
from tep.batch.store.folder import is_batch
from tep.batch.store.reading import Batch, load_batch

__all__ = ["Batch", "BatchProgress", "is_batch", "load_batch", "run_batch"]
