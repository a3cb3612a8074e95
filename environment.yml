# conda env create -f environment.yml && conda activate spiderlight && pip install --no-deps -e .
name: spiderlight
channels: [conda-forge, bioconda, nodefaults]
dependencies:
  - python>=3.11
  - astropy>=7.0
  - dynesty>=3.0,<4
  - matplotlib>=3.9
  - numba>=0.61.2
  - numpy>=2.2
  - pillow>=10
  - pooch>=1.9
  - pydantic>=2.11
  - pyyaml>=6.0
  - requests>=2.32.2
  - scipy>=1.16
  - photutils>=2.0,<4
  - snakemake>=9.23,<10
  - threadpoolctl>=3.5
  - tqdm>=4.66
  - snakemake-executor-plugin-cluster-generic
  - snakemake-executor-plugin-slurm
  - pymultinest
  - multinest
  - pip
