# The dependencies, for conda users. pip supplies those that conda-forge lacks for some Python.
#   conda env create --file envs/environment.yaml && conda activate exosnap && pip install .
name: exosnap
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python >=3.11
  - astropy-base >=7.1
  - cvxpy >=1.6
  - jinja2 >=3.1
  - matplotlib-base >=3.9
  - numba >=0.61
  - numpy >=2
  - packaging >=23
  - pandas >=2.2.2
  - photutils >=2
  - pydantic >=2.9
  - pyerfa >=2.0.1.3
  - pylatexenc >=2.10
  - pyyaml >=6
  - scipy >=1.14
  - scs >=3.2.5
  - threadpoolctl >=3.5
  - tqdm >=4.66
  - uncompresspy >=0.4
  - pip
  - pip:
      - astroscrappy>=1.2
      - hcipy>=0.7
      - snakemake>=9.15,<9.28
      - snakemake-executor-plugin-slurm>=2.1
