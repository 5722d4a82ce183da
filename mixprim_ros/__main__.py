"""Run `python -m mixprim_ros` as `mixprim`."""

import sys

from mixprim_ros.cli.main import main

sys.exit(main())
