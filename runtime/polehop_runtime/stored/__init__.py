"""What a runtime keeps on disk: its journal, its decision log and its status."""
