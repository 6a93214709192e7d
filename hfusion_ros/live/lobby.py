"""The demo's lobby as a node: it publishes what real robots would."""

from __future__ import annotations

import math
import threading
import time

from rclpy.node import Node

from hfusion_ros.live.player import Player
from hfusion_ros.nodes.conversion import to_message
from hfusion_ros.nodes.process import run_node
from hfusion_ros.simulation.lobby.scene import demo_lobby
from hfusion_ros.simulation.messages import Sent


def serve(stop: threading.Event) -> None:
    node = Node("lobby")
    topics = {sent.topic: sent.type_name for sent in demo_lobby(0.1).recording() if isinstance(sent, Sent)}
    player = Player(node, topics, stop, clock=False)
    start = node.declare_parameter("start", float(math.ceil(time.time()))).value  # so that the demo knows the truth
    sent = (entry for entry in demo_lobby(math.inf).recording(start) if isinstance(entry, Sent))
    player.play(((due, topic, to_message(kind, fields)) for due, topic, kind, fields in sent), start=time.time())


def main() -> int:
    return run_node("lobby", serve)
