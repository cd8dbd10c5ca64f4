# conda env create -f environment.yml && conda activate estikit && pip install .
name: estikit
channels: [conda-forge]
dependencies:
  - python>=3.11
  - pip
  - cxx-compiler
  - cmake>=3.20
  - ninja
  - eigen>=3.4,<4
  - numpy>=2.0
  - scipy>=1.13
  - matplotlib-base>=3.10
