# The dependencies, for conda users:
#   conda env create --file envs/environment.yaml && conda activate exosnap && pip install .
name: exosnap
channels:
  - conda-forge
  - bioconda
  - nodefaults
dependencies:
  - python >=3.11
  - astropy-base >=7
  - cvxpy >=1.6
  - matplotlib-base >=3.9
  - numba >=0.61
  - numpy >=2
  - photutils >=2
  - pydantic >=2.9
  - pyyaml >=6
  - scipy >=1.14
  - scs >=3.2
  - snakemake-minimal >=9
  - threadpoolctl >=3.5
  - pip
  - pip:
      - hcipy>=0.7
