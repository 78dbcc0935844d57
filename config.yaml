# The example: a SIMULATED sequence like the Keck L' observations of HR 8799, with four planets.
# For your own data, `exosnap init my.yaml` writes a commented configuration.
format_version: 1

methods: [loci, single, multi, whole]

sequences:
  simulated-hr8799:
    example: hr8799
    figures: true                 # those of the paper
