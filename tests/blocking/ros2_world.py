"""What test_ros2.py runs in its namespace: a coordinator, a fake base, and the example as a process of its own."""

import contextlib
import math
import signal
import socket
import subprocess
import sys
import threading

import rclpy
from geometry_msgs.msg import PoseStamped
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node

from bmatch.blocking import Fleet
from tests.blocking.served import served
from tests.waiting import wait_for

STEP = 0.2


class Base(Node):
    def __init__(self):
        super().__init__("base")
        self.here, self.goal, self.braked = (0.0, 0.0), (0.0, 0.0), False
        self.poses = self.create_publisher(PoseStamped, "pose", 1)
        self.create_subscription(PoseStamped, "goal_pose", self.on_goal, 10)
        self.create_timer(0.02, self.move)

    def on_goal(self, message):
        assert message.header.frame_id == "map"
        self.goal = (message.pose.position.x, message.pose.position.y)

    def move(self):
        if not self.braked:
            share = STEP / max(math.dist(self.here, self.goal), STEP)
            self.here = tuple(a + (b - a) * share for a, b in zip(self.here, self.goal, strict=True))
        pose = PoseStamped()
        pose.header.frame_id = "map"
        pose.pose.position.x, pose.pose.position.y = self.here
        self.poses.publish(pose)


@contextlib.contextmanager
def spinning_base():
    with rclpy.init():
        base, executor, stop = Base(), SingleThreadedExecutor(), threading.Event()
        executor.add_node(base)

        def spin():
            while not stop.is_set():
                executor.spin_once(0.1)

        (thread := threading.Thread(target=spin)).start()
        try:
            yield base
        finally:
            stop.set()
            thread.join()


@contextlib.contextmanager
def example(address):
    command = [sys.executable, "examples/ros2_robot.py", "r1", address, "--ros-args", "-r", "__node:=r1"]
    with subprocess.Popen(command) as process:
        try:
            yield process
        finally:
            process.kill()


def main(folder):
    assert [name for _, name in socket.if_nameindex()] == ["lo"]
    with served(folder, lease=2) as address, Fleet(address) as fleet, spinning_base() as base:

        def submit(id, x, y):
            fleet.submit(id, data={"x": x, "y": y})

        def arrives(id):
            status = fleet.wait(id, timeout=30)
            assert status.state == "done" and math.dist(status.results["r1"]["at"], places[id]) <= 0.25, status

        def sets_off(id):
            base.braked = True
            submit(id, *places[id])
            wait_for(lambda: base.goal == places[id], 30)

        def is_told_to_stop():
            wait_for(lambda: math.dist(base.goal, base.here) < 0.5, 30)

        places = {"far": (6, 0), "near": (2, 0), "beyond": (150, 0), "unwanted": (6, 9), "broken off": (6, -3)}
        for id in ("far", "near", "beyond"):
            submit(id, *places[id])
        with example(address):
            arrives("far")
            arrives("near")
            assert fleet.task("beyond").state == "queued"
            order = [event.task for event in fleet.events(follow=False) if event.task != "beyond"]
            assert order[-1] == "far", order
            print("nearest first")

            sets_off("unwanted")
            fleet.cancel("unwanted")
            is_told_to_stop()
            assert fleet.wait("unwanted", timeout=30).state in ("cancelled", "failed")
            print("cancelled")

            sets_off("broken off")
        with example(address) as process:
            wait_for(lambda: fleet.task("broken off").failures, 30)
            base.braked = False
            arrives("broken off")
            print("interrupted")

            assert not fleet.plan().matches
            base.here = base.goal = (145.0, 0.0)  # Carried there, so no report has it value its tasks again.
            arrives("beyond")
            print("revalued")

            process.send_signal(signal.SIGINT)
            assert process.wait(30) == 0


main(sys.argv[1])
