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
  - astroscrappy >=1.2
  - ccdproc >=2.4
  - cvxpy >=1.6
  - jinja2 >=3.1
  - matplotlib-base >=3.9
  - numba >=0.61
  - numpy >=2
  - packaging >=23
  - photutils >=2
  - pydantic >=2.9
  - pyerfa >=2
  - pyyaml >=6
  - scikit-image >=0.24
  - scipy >=1.14
  - scs >=3.2
  - snakemake-executor-plugin-slurm >=1.4
  - snakemake-minimal >=9
  - threadpoolctl >=3.5
  - pip
  - pip:
      - hcipy>=0.7
