"""For colcon. `hotstick` is a link to the client, so a workspace needs no pip."""

from setuptools import setup

setup(
    name="hotstick_ros",
    version="0.1.0",
    packages=["hotstick", "hotstick_ros"],
    data_files=[
        ("share/ament_index/resource_index/packages", ["resource/hotstick_ros"]),
        ("share/hotstick_ros", ["package.xml"]),
    ],
    entry_points={"console_scripts": ["bridge = hotstick_ros.bridge:main"]},
)
