name: test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

env:
  ROS_AUTOMATIC_DISCOVERY_RANGE: LOCALHOST

jobs:
  wheels:
    runs-on: ubuntu-24.04
    timeout-minutes: 40
    steps:
      - uses: actions/checkout@v4
      - uses: mamba-org/setup-micromamba@v2  # for Gazebo, and for Humble's Python
      - name: Let each Gazebo scene make its network namespace
        run: sudo sysctl --write kernel.apparmor_restrict_unprivileged_userns=0
      - run: .ci/run

  colcon:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        distribution: [humble, jazzy, kilted]
    container: ros:${{ matrix.distribution }}
    defaults:
      run:
        shell: bash
    env:
      # A test that is skipped for want of one of these fails.
      MIXPRIM_REQUIRE: control_msgs,controller_manager,launch_pytest,nav2,ros2bag,ros2cli,slam_toolbox,tf2
      PIP_BREAK_SYSTEM_PACKAGES: "1"  # rosdep installs rosbags with pip
    steps:
      - uses: actions/checkout@v4
        with:
          path: src/mixprim_ros
      - name: Install the dependencies
        run: |
          apt-get update
          apt-get install --yes python3-pip
          rosdep update --rosdistro "$ROS_DISTRO"
          rosdep install --from-paths src --ignore-src --default-yes
      - name: Build and test
        run: |
          source "/opt/ros/$ROS_DISTRO/setup.bash"
          colcon build
          colcon test --event-handlers console_direct+ --return-code-on-test-failure
