"""A ROS 2 node for `bmatch fleet up`: python examples/ros2_robot.py ID [COORDINATOR] [--ros-args ...].

It reads `pose` and publishes `goal_pose`, both PoseStamped. Tasks have data like {"x": 3, "y": 4}, in the pose's frame.
"""

import contextlib
import math
from concurrent.futures import ThreadPoolExecutor

import rclpy
from geometry_msgs.msg import PoseStamped
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from rclpy.utilities import remove_ros_args

import bmatch
from bmatch.blocking import Robot

REACH, ARRIVED, MOVED = 100, 0.25, 1.0  # Metres.


class FleetMember(Node):
    def __init__(self, id, coordinator="127.0.0.1:7400"):
        super().__init__("fleet_member")
        self.here = self.frame = self.valued_at = self.job = self.call = None
        self.robot = Robot(id, value=self.worth, coordinator=coordinator)
        self.caller = ThreadPoolExecutor(1)  # Reports wait for the coordinator, and the executor must not.
        self.goals = self.create_publisher(PoseStamped, "goal_pose", 1)
        self.create_subscription(PoseStamped, "pose", self.on_pose, qos_profile_sensor_data)
        self.create_timer(0.1, self.step)

    def worth(self, task):  # On bmatch's thread. It only reads `here`, which is replaced whole.
        if self.here is None:
            return None
        return REACH - math.dist(self.here, place_of(task))  # 0 or less means "cannot".

    def on_pose(self, message):
        self.here, self.frame = (message.pose.position.x, message.pose.position.y), message.header.frame_id
        self.robot.data = {"x": self.here[0], "y": self.here[1]}

    def step(self):
        if self.here is None or (self.call and not self.call.done()):
            return
        if self.call:
            self.call.result()  # An error there ends the node.
            self.call = None
        if self.job and self.job.cancelled:
            self.drive_to(self.here)
            self.send(self.job.fail, reason="cancelled on the way")
            self.job = None
        elif self.job and math.dist(self.here, place_of(self.job.task)) <= ARRIVED:
            self.send(self.job.done, result={"at": self.here})
            self.job = None
        elif self.valued_at is None or math.dist(self.here, self.valued_at) > MOVED:
            self.valued_at = self.here
            self.send(self.robot.revalue)
        elif not self.job and self.goals.get_subscription_count():  # A goal that nobody hears is lost.
            self.take_work()

    def take_work(self):
        if interrupted := self.robot.interrupted:  # An earlier process died, and the base may still be driving.
            self.drive_to(self.here)
            self.send(interrupted[0].fail, retry=True, reason="the robot restarted")
        elif job := self.robot.next_job(timeout=0):
            self.job = job
            self.drive_to(place_of(job.task))

    def drive_to(self, place):
        goal = PoseStamped()
        goal.header.frame_id, goal.header.stamp = self.frame, self.get_clock().now().to_msg()
        goal.pose.position.x, goal.pose.position.y = map(float, place)
        self.goals.publish(goal)

    def send(self, call, **arguments):
        def until_answered():
            while True:
                with contextlib.suppress(bmatch.FleetUnavailable):
                    with contextlib.suppress(bmatch.JobRevoked):  # It has gone to another robot.
                        call(**arguments)
                    return

        self.call = self.caller.submit(until_answered)


def place_of(task):
    return task.data["x"], task.data["y"]


if __name__ == "__main__":
    rclpy.init()
    node = FleetMember(*remove_ros_args()[1:])
    with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException), node.caller, node.robot:
        rclpy.spin(node)
    rclpy.try_shutdown()
