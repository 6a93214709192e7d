rosbag2_bagfile_information:
  compression_format: ''
  compression_mode: ''
  custom_data: null
  duration:
    nanoseconds: 1000000000
  files:
  - duration:
      nanoseconds: 1000000000
    message_count: 7
    path: messages_bag.mcap
    starting_time:
      nanoseconds_since_epoch: 1700000001800000000
  message_count: 7
  relative_file_paths:
  - messages_bag.mcap
  ros_distro: rosbags
  starting_time:
    nanoseconds_since_epoch: 1700000001800000000
  storage_identifier: mcap
  topics_with_message_count:
  - message_count: 1
    topic_metadata:
      name: /hfusion/sensors
      offered_qos_profiles: ''
      serialization_format: cdr
      type: hfusion_ros/msg/SensorView
      type_description_hash: 
        RIHS01_543f412aa4990e0f8264d2d66ed4ad8ffc7662f1315dc5d16567e2e47088dec3
  - message_count: 1
    topic_metadata:
      name: /hfusion/sensors/a/supplement
      offered_qos_profiles: ''
      serialization_format: cdr
      type: hfusion_ros/msg/Supplement
      type_description_hash: 
        RIHS01_ea260657bd0012bd7c1daa90a8397e5ddc024ce95b7d9f96a2de1c85feff1c6f
  - message_count: 1
    topic_metadata:
      name: /hfusion/sensors/a/density
      offered_qos_profiles: ''
      serialization_format: cdr
      type: hfusion_ros/msg/MultiBernoulli
      type_description_hash: 
        RIHS01_a09b08cf5b90ff94926fa59256829b0399032137c69cceef71fddb2a71446413
  - message_count: 1
    topic_metadata:
      name: /hfusion/tracks
      offered_qos_profiles: ''
      serialization_format: cdr
      type: hfusion_ros/msg/TrackArray
      type_description_hash: 
        RIHS01_d07c416928c4313fc86f6b45524e013266a63ca045adf178a1180a951bcd60ea
  - message_count: 1
    topic_metadata:
      name: /hfusion/peers/heartbeat
      offered_qos_profiles: ''
      serialization_format: cdr
      type: hfusion_ros/msg/Heartbeat
      type_description_hash: 
        RIHS01_6ce75525363567970f9e62fc5cadd582001141d09b80a6e537ca41a00188288a
  - message_count: 1
    topic_metadata:
      name: /hfusion/peers/tracks
      offered_qos_profiles: ''
      serialization_format: cdr
      type: hfusion_ros/msg/SharedTracks
      type_description_hash: 
        RIHS01_ea934b1df9b1f2676136e5eb754efe410780ff0dbe84425751539b1aa8349ebc
  - message_count: 1
    topic_metadata:
      name: /mixture/hfusion/sensors/a/density
      offered_qos_profiles: ''
      serialization_format: cdr
      type: hfusion_ros/msg/GaussianMixture
      type_description_hash: 
        RIHS01_198c2f964b4e8099ca1900ecb8d4dfcc51c6fcea63c0a980204ee596d85dc1ce
  version: 8
