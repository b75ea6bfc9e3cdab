"""Market data into the store: read the files, plan and make the downloads, then store it all."""

from storage.ingest.changes import Change
from storage.ingest.downloads import Downloaded, Job, TransientDownloadError, download
from storage.ingest.inputs import FileData, Needs, read_files
from storage.ingest.plan import DownloadPlan, plan_downloads
from storage.ingest.store import store_market_data

__all__ = [
    "Change",
    "DownloadPlan",
    "Downloaded",
    "FileData",
    "Job",
    "Needs",
    "TransientDownloadError",
    "download",
    "plan_downloads",
    "read_files",
    "store_market_data",
]
