"""Dune-field errors on the Gale mosaic. Run `python -m benchmarks.dune_fields`."""

from dunelab.benchmarks._dune_fields import dune_field_errors

if __name__ == "__main__":
    for block in (320, 960):
        print(f"Blocks of {block} px", dune_field_errors(block=block).round(3), sep="\n")
