"""The one way in for files of records. Begin with pipeline.py and kinds.py."""
