# The defaults of `exosnap run`. Another folder can replace them: --workflow-profile FOLDER.
rerun-incomplete: true
scheduler: greedy  # the default starts a solver for every job
