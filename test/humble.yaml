# Humble's Python and libraries, which are Ubuntu 22.04's. `make test-oldest` runs the tests on them.
channels:
  - conda-forge
dependencies:
  - python=3.10
  - pyyaml=5.4.1  # it has no wheel for this Python
  - pip
  - pip:
      - h5py==3.6.0
      - matplotlib==3.5.1
      - numpy==1.21.5
      - openpyxl==3.0.9
      - pillow==9.0.1
      - pyparsing==2.4.7
      - pytest==6.2.5
      - pytest-xdist==2.5.0
      - rosbags==0.11.9  # the oldest that setup.py allows; rosdep installs it with pip
      - scikit-learn==1.0.2  # a peer of the tests
      - scipy==1.8.0
      - tqdm==4.57.0
      - transforms3d==0.3.1
