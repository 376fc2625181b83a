"""The study folder, its settings, its runs and its reports. Private: use `dunelab.open_study`."""
