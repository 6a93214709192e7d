"""Bags whose types are not today's."""

from rosbags import rosbag1
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from hfusion_ros.bags.types import known_types, serialise
from hfusion_ros.messages.common import nanoseconds
from hfusion_ros.messages.surroundings import TF_MESSAGE

OLD_TF = "tf/msg/tfMessage"


def store_with(base, definitions):
    store = get_typestore(base)
    for name, fields in definitions.items():
        store.register(get_types_from_msg(fields.replace(", ", "\n"), name))
    return store


ROS1 = store_with(Stores.ROS1_NOETIC, {OLD_TF: "geometry_msgs/TransformStamped[] transforms"})


def write_ros1(path, sent, latched=()):
    """Every header has a `seq`, and transforms are of the type from before tf2."""
    with rosbag1.Writer(path) as writer:
        links = {}
        for time, topic, kind, fields in sent:
            if topic not in links:
                stored = OLD_TF if kind == TF_MESSAGE else kind
                links[topic] = writer.add_connection(topic, stored, typestore=ROS1, latching=int(topic in latched))
            writer.write(links[topic], nanoseconds(time), known_types().cdr_to_ros1(serialise(kind, fields), kind))
    return path
