"""The workflow's side of the library: what the rules ask for, and what their jobs do."""

#: The key by which `exosnap run` names the configuration, so that Snakemake need not parse it.
CONFIG_KEY = "exosnap_config"
#: And that by which it says that jobs go to a cluster.
CLUSTER_KEY = "exosnap_cluster"
#: And that by which it asks for the results, with the 'progress' or with Snakemake's 'log'.
SHOW_KEY = "exosnap_show"
#: The variable that holds its --directory, as the user wrote it.
DIRECTORY_VARIABLE = "EXOSNAP_DIRECTORY"
